"""Turns the movements of relays into the events that are recorded and reported."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import compress
from operator import ne
from typing import NamedTuple

from station.core.schematic import Reading, Schematic
from station.core.state import holding, value_of
from station.relays.rack import Rack, gather


class Event(NamedTuple):
    at_ms: int
    kind: str
    name: str
    value: str
    detail: str = ""


_Reader = Callable[[], tuple[str, str, str, str] | None]


class Observer:
    """Watches the relays that events are read from."""

    def __init__(self, schematic: Schematic, rack: Rack) -> None:
        self._schematic, self._rack = schematic, rack
        readers: list[tuple[list[str], _Reader]] = []
        for name, output in schematic.outputs.items():
            flasher = [output.flasher.relay] if output.flasher else []
            readers.append(([output.relay, *flasher], partial(self._output, name)))
        readers += [([r for r, _ in i.choices], partial(self._reading, i)) for i in schematic.readings if i.event]
        readers += [([relay], partial(self._alarm, relay)) for relay in schematic.alarms]
        readers += [([each.clear], partial(self._passing, track)) for track, each in schematic.passings.items()]

        self._readers = [reader for relays, reader in readers for _ in relays]
        self._watched = gather([schematic.network.index[relay] for relays, _ in readers for relay in relays])
        self._seen = self._watched(rack.up)

    def events(self, now_ms: int) -> Iterator[Event]:
        seen, self._seen = self._seen, self._watched(self._rack.up)
        if seen != self._seen:
            for reader in dict.fromkeys(compress(self._readers, map(ne, seen, self._seen))):
                if event := reader():
                    yield Event(now_ms, *event)

    def _output(self, name: str) -> tuple[str, str, str, str]:
        output, is_up = self._schematic.outputs[name], self._rack.is_up
        flashing = output.flasher and is_up(output.flasher.relay)
        return "output", name, "on" if is_up(output.relay) else "flashing" if flashing else "off", ""

    def _reading(self, reading: Reading) -> tuple[str, str, str, str]:
        value = value_of(reading, self._rack)
        return reading.event, reading.place[:2][-1], "none" if value is None else str(value).lower(), ""

    def _alarm(self, relay: str) -> tuple[str, str, str, str]:
        key, text = self._schematic.alarms[relay]
        return "alarm", key, "raised" if self._rack.is_up(relay) else "cleared", text

    def _passing(self, track: str) -> tuple[str, str, str, str] | None:
        """A train has reached an OS track."""
        passing, rack = self._schematic.passings[track], self._rack
        if rack.is_up(passing.clear) or not rack.is_up(passing.reported):
            return None
        headings = next((found for clue in passing.clues if (found := holding(clue, rack))), [])
        return "passing", track, headings[0] if len(headings) == 1 else "", ""
