"""The station's state, as it is published and traced. It is read from the relays and decides nothing."""

from collections.abc import Iterable, Iterator
from typing import Any

from station.core.schematic import Headings, Place, Reading, Schematic
from station.relays.expr import closed
from station.relays.rack import Rack


def value_of(reading: Reading, rack: Rack) -> object:
    for relay, value in reading.choices:
        if rack.is_up(relay):
            return value
    return reading.otherwise


def holding(headings: Headings, rack: Rack) -> list[str]:
    return [heading for heading, circuit in headings.items() if closed(circuit, rack.is_up)]


def look_up(state: dict[str, Any], place: Place) -> Any:
    """Raises KeyError if the state has no such place."""
    found: Any = state
    for key in place:
        found = found[key]
    return found


def read_state(schematic: Schematic, rack: Rack, now_ms: int) -> dict[str, Any]:
    state: dict[str, Any] = {key: {} for key in ("tracks", "signals", "switches", "crossings", "relays", "blocks")}
    _fill(state, schematic.readings, rack)
    for track, (unit, digits) in schematic.counts.items():
        state["counts"][track] |= {"count": sum(rack.is_up(d) << n for n, d in enumerate(digits)), "of": unit}
    state["routes"] = {
        signal: _fill({"tracks": list(_lined(schematic, route.fork, rack))}, route.readings, rack)
        for signal, route in schematic.routes.items()
        if rack.is_up(route.locked)
    }
    state["locks"] = {
        track: held[0] if len(held := holding(headings, rack)) == 1 else "both"
        for track, (locked, headings) in schematic.locks.items()
        if rack.is_up(locked)
    }
    state["time_running"] = {
        title: -(-left_ms // 1000)
        for title, timer, matters in schematic.countdowns
        if (left_ms := rack.left_ms(timer, now_ms)) is not None and closed(matters, rack.is_up)
    }
    state["checksum"] = schematic.checksum
    return state


def show_safe_state(schematic: Schematic, state: dict[str, Any]) -> None:
    """After a breach the outputs no longer follow the relays, and the state must say what the railway sees."""
    for place, value in schematic.safe_state:
        try:
            look_up(state, place)
        except KeyError:  # no route is set from that signal, say
            continue
        look_up(state, place[:-1])[place[-1]] = value


def _fill(state: dict[str, Any], readings: Iterable[Reading], rack: Rack) -> dict[str, Any]:
    for reading in readings:
        within = state
        for key in reading.place[:-1]:
            within = within.setdefault(key, {})
        within[reading.place[-1]] = value_of(reading, rack)
    return state


def _lined(schematic: Schematic, fork: int, rack: Rack) -> Iterator[str]:
    """The tracks from this fork to the end of the route."""
    while branch := next((b for b in schematic.forks[fork] if closed(b.lined, rack.is_up)), None):
        yield branch.track
        fork = branch.onward
