"""The indications that show where trains are, read all at once."""

from collections.abc import Callable, Iterable
from itertools import compress
from typing import NamedTuple

from station.names.relays import count_known, in_position
from station.names.terminals import INPUT_LOST, POWER, out_of_service, track_relay
from station.plant.model import Plant
from station.working.frame import View, clearing


class Lamps(NamedTuple):
    reads_clear: frozenset[str]  # tracks
    counts_clear: frozenset[str]  # and have for the loss-of-shunt time, with no train vanished there
    not_known: frozenset[str]  # their counts are waiting for a reset
    blocked: frozenset[str]
    cleared: frozenset[str]  # signals
    reversed: frozenset[str]  # switches
    sound: bool  # the power is on, and every input can be read
    steady: bool  # and so it has been for a while


def lamps_reader(plant: Plant, view: View) -> Callable[[], Lamps]:
    def lit(pairs: Iterable[tuple[str, str]]) -> Callable[[], frozenset[str]]:
        """The names whose relays are up."""
        drawn = [(name, relay) for name, relay in pairs if view.has(relay)]
        names, read = [name for name, _ in drawn], view.reader(relay for _, relay in drawn)
        return lambda: frozenset(compress(names, read()))

    reads = lit((track, track_relay(track).name) for track in plant.tracks)
    counts = lit((track, f"{track}.TP") for track in plant.tracks)
    vanished = lit((track, f"{track}.vanished") for track in plant.tracks)
    counted = frozenset(filter(plant.counted, plant.tracks))
    known = lit((track, count_known(track).name) for track in counted)
    blocked = lit((track, out_of_service(track).name) for track in plant.tracks)
    cleared = lit((signal, relay) for signal in plant.signals for relay in clearing(view, signal))
    reverse = lit((switch, in_position(switch, "reverse").name) for switch in plant.switches)
    health = view.reader((POWER.name, INPUT_LOST.name, "station.steady"))

    def read() -> Lamps:
        power, lost, steady = health()
        tracks = reads(), counts() - vanished(), counted - known(), blocked()
        return Lamps(*tracks, cleared(), reverse(), power and not lost, steady)

    return read
