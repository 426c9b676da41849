"""What joins hand-written circuits to the office: selectors that the dispatcher keys, and reports of passings."""

from station.circuits.names import clear
from station.circuits.sheet import Control, Sheet
from station.relays.expr import TRUE, late, up, was
from station.relays.network import Relay


def heard(track: str) -> str:
    """OS: up while the track holds a train that is to be reported."""
    return f"{track}.OS"


def draw(sheet: Sheet) -> None:
    # A keying lasts one scan, so none can be left on by a lost office (rule 3). A slow relay stretches it.
    for name in sheet.plant.selectors:
        keyed = sheet.control(Control("key", name), "selector", TRUE)
        sheet.relay(name, keyed, "the dispatcher is keying it", down=f"{name} is not being keyed")

    # The train may itself open the circuit, so what counts is how that stood just before it arrived.
    for track, circuit in sheet.plant.passings.items():
        listening = up(f"{track}.listening")
        sheet.relays.append(Relay(listening.name, circuit, hand_written=True, about="passings are reported"))
        coil = ~clear(track) & (late(clear(track)) & late(listening) | was(heard(track)))
        sheet.relay(heard(track), coil, f"the train on {track} is reported")
