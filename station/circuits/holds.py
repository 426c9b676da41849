"""What holds signals at stop until someone has been to look: dragging equipment, broken rails, and blocking."""

from station.circuits.names import READY, clear, protect
from station.circuits.sheet import Control, Input, Sheet
from station.names import relays
from station.names.terminals import track_relay
from station.plan.model import Detector, Track
from station.relays.expr import all_of, late

BLOCKED = ".out-of-service"


def draw(sheet: Sheet) -> None:
    for detector in sheet.plant.detectors.values():
        _dragging(sheet, detector)
    for track in sheet.plant.tracks.values():
        if track.broken_rail != "off":
            _broken_rail(sheet, track)
    if sheet.plant.blocking:
        _blocking(sheet)


def _dragging(sheet: Sheet, detector: Detector) -> None:
    name = detector.name
    loop = Input(f"{name}.intact", "dragging", name, "the detector's loop is whole", rest=True)
    intact = sheet.input(loop, off=f"the loop of detector {name} is still broken")
    # An input that has not yet been read since a start is no trip, and start-up locking holds the signals.
    trips = ~intact & (late(intact) | READY)
    words = f"detector {name} has found dragging equipment; inspect the train, then `reset {name}`"
    tripped = sheet.kept_stick(relays.tripped(name).name, trips, sheet.reset(name, intact), words)
    for signal in detector.signals:
        sheet.require("signal", signal, ~tripped)
    sheet.alarm(tripped.name, tripped, words)
    sheet.indicate(("detectors", name), [(tripped, "tripped")], "normal", "detector")
    sheet.explains(name, tripped)


def _broken_rail(sheet: Sheet, track: Track) -> None:
    """A broken rail may close up again and clear the signals, so the occupancy is remembered."""
    name = track.name
    from_nowhere = late(clear(name)) & ~track_relay(name) & all_of(map(clear, sheet.plant.graph.beside(name)))
    words = f"{name} was occupied with no train near, and may have a broken rail; inspect it, then `reset {name}`"
    suspect = sheet.kept_stick(relays.broken_rail(name).name, from_nowhere, sheet.reset(name, clear(name)), words)
    if track.broken_rail == "hold":
        protect(sheet, name, ~suspect)
    sheet.alarm(suspect.name, suspect, words)
    sheet.indicate(("broken_rails", name), [(suspect, True)], False)
    sheet.explains(name, suspect)


def _blocking(sheet: Sheet) -> None:
    """Things that share a name go out of service together."""
    plant = sheet.plant
    movable = [name for name, switch in plant.switches.items() if switch.kind == "power" or switch.lock]
    for name in dict.fromkeys((*plant.tracks, *movable, *plant.signals)):
        controls = Control("block", name), Control("unblock", name)
        words = f"{name} is out of service"
        in_service = ~sheet.latch(name + BLOCKED, *controls, "track, switch or signal", words, kept=True)
        if name in plant.tracks:
            protect(sheet, name, in_service)
        if name in movable:
            sheet.require("switch", name, in_service)
        if name in plant.signals:
            sheet.require("signal", name, in_service)
