"""What to do about each common cause. A cause with a time to run needs no entry: the advice is to wait."""

from station.circuits import motors
from station.circuits.holds import BLOCKED
from station.circuits.names import called, clear
from station.circuits.sheet import Sheet
from station.names import relays
from station.names.terminals import track_relay
from station.plan.graph import HEADINGS, OTHER, POSITIONS, Position
from station.plan.model import Switch
from station.relays.explain import Phrase
from station.relays.expr import Contact, up


def draw(sheet: Sheet) -> None:
    """Comes last, and leaves alone whatever another page has already advised."""
    plant = sheet.plant

    def advise(cause: Contact, *words: str | Phrase) -> None:
        if (cause.name, cause.front) not in sheet.book.remedies:
            sheet.remedy(cause, *words)

    for name in plant.tracks:
        words = f"Wait for the train to leave {name}. If there is none, check the detector of {name} and its wiring."
        advise(~track_relay(name), words)
        advise(~clear(name), Phrase(words, ~track_relay(name)))
    for section in plant.sections:
        for held in (f"{section.name}.train", f"{section.name}.holding"):
            if sheet.has(held):
                advise(up(held), Phrase(f"Wait for the train to leave {section.track}.", ~clear(section.track)))
    for name in plant.controlled([*plant.signals]):
        words = f"Take {name} away with `cancel {name}`, or let its train pass."
        asked = up(f"{name}.control.cleared") | up(f"{name}.control.call-on") | up(f"{name}.control.fleet")
        advise(~up(f"{name}.AS"), Phrase(words, asked))
        advise(up(f"{name}.route.held"), words)
    for name, switch in plant.switches.items():
        for position in POSITIONS:
            advise(~relays.in_position(name, position), *_to_line(switch, position))
            advise(called(name, OTHER[position]), f"Give `throw {name} {position}`.")
    for name, block in plant.blocks.items():
        if block.toward:
            silent = Phrase(f"Check that {block.neighbour} is running, and the line to it.", ~up(f"{name}.heard"))
            heard = [
                up(relay)
                for relay, terminal in sheet.inputs.items()
                if terminal.kind == "line" and terminal.owner == name
            ]
            for cause in (up(f"{name}.heard"), *heard, *(relays.traffic(name, heading) for heading in HEADINGS)):
                advise(~cause, silent)
    for name, terminal in sheet.inputs.items():
        if terminal.kind == "lamp":
            advise(~up(sheet.input_relays[name]), "Change the lamp, or mend its wiring.")
    for name in sheet.latches:
        if name.endswith(BLOCKED):
            advise(up(name), f"When the work is done, give `unblock {name.removesuffix(BLOCKED)}`.")


def _to_line(switch: Switch, position: Position) -> list[Phrase]:
    name = switch.name
    if switch.kind != "power":
        return [Phrase(f"Have switch {name} set {position} by hand. If it is, check its contacts.")]
    return [
        *([Phrase("Wait for it to have its turn.", motors.waits(name, position))] if motors.may_wait(switch) else []),
        Phrase(f"Give `throw {name} {position}`.", ~called(name, position)),
        Phrase("Wait for it to finish.", relays.going(switch, position)),
        Phrase(f"Look for something between the blades of switch {name}, and check its contacts."),
    ]
