"""Turns the movements of relays into the events that are recorded and reported."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import compress
from operator import ne
from typing import NamedTuple

from station.circuits.names import READY, clear, held
from station.circuits.selector import heard
from station.circuits.sheet import Indication
from station.core.logic import Logic
from station.core.state import indicated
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

    def __init__(self, logic: Logic, rack: Rack) -> None:
        self._logic, self._rack = logic, rack
        sheet = logic.sheet
        readers: list[tuple[list[str], _Reader]] = []
        for name, relay in sheet.output_relays.items():
            flasher = [sheet.flashing[name].relay] if name in sheet.flashing else []
            readers.append(([relay, *flasher], partial(self._output, name)))
        readers += [([r for r, _ in i.choices], partial(self._indication, i)) for i in sheet.indications if i.event]
        readers += [([relay], partial(self._alarm, relay)) for relay in sheet.alarms]
        plant = logic.plant
        os_tracks = [track for switch in plant.switches.values() if switch.kind == "power" for track in switch.tracks]
        os_tracks += [section.track for section in plant.sections if plant.controlled(section.signals)]
        os_tracks += plant.passings
        readers += [([clear(track).name], partial(self._passing, track)) for track in dict.fromkeys(os_tracks)]

        self._readers = [reader for relays, reader in readers for _ in relays]
        self._watched = gather([logic.network.index[relay] for relays, _ in readers for relay in relays])
        self._seen = self._watched(rack.up)

    def events(self, now_ms: int) -> Iterator[Event]:
        seen, self._seen = self._seen, self._watched(self._rack.up)
        if seen != self._seen:
            for reader in dict.fromkeys(compress(self._readers, map(ne, seen, self._seen))):
                if event := reader():
                    yield Event(now_ms, *event)

    def _output(self, name: str) -> tuple[str, str, str, str]:
        sheet, is_up = self._logic.sheet, self._rack.is_up
        flashing = name in sheet.flashing and is_up(sheet.flashing[name].relay)
        return (
            "output",
            name,
            "on" if is_up(sheet.output_relays[name]) else "flashing" if flashing else "off",
            "",
        )

    def _indication(self, indication: Indication) -> tuple[str, str, str, str]:
        value = indicated(indication, self._rack)
        return indication.event, indication.path[:2][-1], "none" if value is None else str(value).lower(), ""

    def _alarm(self, relay: str) -> tuple[str, str, str, str]:
        state = "raised" if self._rack.is_up(relay) else "cleared"
        return "alarm", relay.removeprefix("alarm:"), state, self._logic.sheet.alarms[relay]

    def _passing(self, track: str) -> tuple[str, str, str, str] | None:
        """A train has reached an OS track. Its direction is that of its route, or else the side it came from."""
        plant, is_up = self._logic.plant, self._rack.is_up
        if is_up(clear(track).name) or not is_up(heard(track) if track in plant.passings else READY.name):
            return None
        headings = {s.heading for s in plant.sections_on[track] if plant.controlled(s.over) and is_up(held(s).name)}
        behind = [(end.side, plant.graph.behind(end)) for end in plant.graph.ends(track)]
        headings = (
            headings
            or {heading for heading, rears in behind if not all(is_up(clear(rear.track).name) for rear in rears)}
            or {heading for heading, rears in behind if not rears}  # from beyond the plan's edge
        )
        return "passing", track, headings.pop() if len(headings) == 1 else "", ""
