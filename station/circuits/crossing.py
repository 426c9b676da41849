"""Highway crossings: the warning, flashers, bell and gates (rules 18 to 21)."""

from typing import NamedTuple

from station.circuits.names import clear
from station.circuits.sheet import Control, Flashing, Input, Output, Sheet
from station.circuits.sticks import masks
from station.names import relays
from station.plan.model import Crossing
from station.relays.expr import FALSE, TRUE, Contact, Expr, all_of, late, up, was

_LEAST_OVERRUN_MS = 1_000


class _Pair(NamedTuple):
    """Two gates that work together."""

    held: Contact
    raised: Contact
    lowered: Contact


def draw(sheet: Sheet) -> None:
    for name, crossing in sheet.plant.crossings.items():
        no_train = _crossing_relay(sheet, crossing)
        gates_up = _gates(sheet, crossing, no_train) if crossing.gates else TRUE
        warning = sheet.relay(relays.warning(name).name, ~no_train | ~gates_up, "the road is warned")

        half_ms = round(30_000 / crossing.flashes)  # at 35 and at 65 this rounds to within the limits
        # With the controller stopped nothing can flash them, so both lamps burn steadily.
        for phase, side in enumerate(("left", "right")):
            lamp = Output(f"{name}.{side}", "flasher", name, f"{side} flashing lamps", safe=True)
            sheet.output(lamp, FALSE, flashing=Flashing(warning.name, half_ms, phase))
        sheet.output(Output(f"{name}.bell", "bell", name, "bell", required=False), warning)
        sheet.indicate(("crossings", name, "warning"), [(warning, True)], False, "crossing")
        if not crossing.gates:
            sheet.indicate(("crossings", name, "gates"), [], "up")
        sheet.explains(name, warning, no_train)
        sheet.reset(name)  # of the warning-time alarms


def _crossing_relay(sheet: Sheet, crossing: Crossing) -> Contact:
    """XR: up while no train is coming. It reads the slow repeaters, so a loss of shunt ends no warning."""
    name, around = crossing.name, masks(sheet, crossing)
    approaches = all_of(clear(track) | around[track] for track in crossing.approaches)
    coil = all_of(map(clear, crossing.islands)) & (approaches | _cut_out(sheet, crossing))
    if crossing.test_switch:
        key = Input(f"{name}.test", "test", name, "test switch: on starts the warning", restrictive=True)
        coil &= ~sheet.input(key, on=f"the test switch of {name} is on")
    return sheet.relay(f"{name}.XR", coil, "no train is coming")


def _cut_out(sheet: Sheet, crossing: Crossing) -> Expr:
    """Takes the approaches out of service for a time. A restart puts them back."""
    if not crossing.cut_out_ms:
        return FALSE
    name, stick = crossing.name, late(relays.cut_out(crossing.name))
    out, back = (sheet.control(Control(verb, name), "crossing", TRUE) for verb in ("cut-out", "cut-in"))
    timed_out = sheet.relay(f"{name}.cut-out.TE", stick, "the cut-out's time has run", pick_ms=crossing.cut_out_ms)
    words = f"the approaches of {name} are cut out: only a train on the road starts the warning"
    cut = sheet.relay(stick.name, (out | stick) & ~back & ~timed_out, words)
    sheet.alarm(cut.name, cut, words)
    sheet.countdowns.append((name, timed_out.name, cut))
    sheet.indicate(("crossings", name, "cut_out"), [(cut, True)], False)
    return cut


def _gates(sheet: Sheet, crossing: Crossing, no_train: Contact) -> Contact:
    """Returns a contact that is closed while every gate is up."""
    name = crossing.name
    # The delay is timed from the first flash. So gates that are still rising turn back at once (rule 21).
    about = "the lamps have flashed for the gate delay"
    delay = sheet.relay(f"{name}.gate.TE", late(relays.warning(name)), about, pick_ms=crossing.gate_delay_ms)
    pairs = [_pair(sheet, crossing, "gate", no_train | was(f"{name}.gate") & ~delay)]
    if crossing.exit_gates:
        entrance = pairs[0].held
        about = "road traffic has had time to leave"
        emptied = sheet.relay(f"{name}.exit-gate.TE", ~entrance, about, pick_ms=crossing.exit_delay_ms)
        waits = was(f"{name}.exit-gate") & was(f"{name}.exit-gate-UP") & ~emptied
        pairs.append(_pair(sheet, crossing, "exit-gate", no_train | was(f"{name}.exit-gate") & entrance | waits))

    raised = sheet.relay(f"{name}.GP", all_of(pair.raised for pair in pairs), "the gates are up")
    lowered = sheet.relay(relays.gates_down(name).name, all_of(pair.lowered for pair in pairs), "the gates are down")
    sheet.indicate(("crossings", name, "gates"), [(raised, "up")], "down")
    arms = [(raised, "up"), (lowered, "down"), (pairs[0].held, "rising")]
    sheet.indicate(("crossings", name, "arms"), arms, "lowering", "gates")
    return raised


def _pair(sheet: Sheet, crossing: Crossing, gate: str, coil: Expr) -> _Pair:
    name, travel_ms, title = crossing.name, crossing.gate_travel_ms, gate.replace("-", " ") + "s"
    held = sheet.output(Output(f"{name}.{gate}", "gate", name, f"holds the {title} up"), coil)
    ends = []
    for end, driven in (("up", held), ("down", ~held)):
        relay, about = f"{name}.{gate}-{end.upper()}", f"the {title} are {end}"
        if not crossing.gate_contacts:
            ends.append(sheet.relay(relay, driven, about, pick_ms=travel_ms))
            continue
        made = sheet.input(Input(f"{name}.{gate}s-{end}", "gate", name, about, rest=end == "up"))
        other = up(f"{name}.{gate}s-{'down' if end == 'up' else 'up'}")
        ends.append(sheet.relay(relay, driven & made & ~other, about))
        limit_ms = travel_ms + max(travel_ms // 2, _LEAST_OVERRUN_MS)
        sheet.alarm(made.name, driven & ~ends[-1], f"the {title} at {name} are not {end}", limit_ms)
    return _Pair(held, *ends)
