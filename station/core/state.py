"""The station's state, as it is published and traced. It is read from the relays and decides nothing."""

from typing import Any

from station.circuits.names import held, steered
from station.circuits.sheet import Indication
from station.core.logic import Logic
from station.plant.routes import Section
from station.relays.expr import closed
from station.relays.rack import Rack


def indicated(indication: Indication, rack: Rack) -> object:
    for relay, value in indication.choices:
        if rack.is_up(relay):
            return value
    return indication.otherwise


def read_state(logic: Logic, rack: Rack, now_ms: int) -> dict[str, Any]:
    state: dict[str, Any] = {key: {} for key in ("tracks", "signals", "switches", "crossings", "relays", "blocks")}
    for indication in logic.sheet.indications:
        place = state
        for key in indication.path[:-1]:
            place = place.setdefault(key, {})
        place[indication.path[-1]] = indicated(indication, rack)
    state["routes"], state["locks"] = _routes(logic, rack), _locks(logic, rack)
    state["time_running"] = {
        title: -(-left_ms // 1000)
        for title, timer, matters in logic.sheet.countdowns
        if (left_ms := rack.left_ms(timer, now_ms)) is not None and closed(matters, rack.is_up)
    }
    state["checksum"] = logic.checksum
    return state


def show_safe_state(logic: Logic, state: dict[str, Any]) -> None:
    """After a breach the outputs no longer follow the relays, and the state must say what the railway sees."""
    state["signals"] = dict.fromkeys(logic.plant.signals, "stop")
    for switch in state["switches"].values():
        switch.update(motor="off", locked=True)
        switch.update({key: safe for key, safe in (("lock", "locked"), ("target", "red")) if key in switch})
    for name, crossing in state["crossings"].items():
        crossing["warning"] = True
        if logic.plant.crossings[name].gates:
            crossing.update(gates="down", arms="down")
    for route in state["routes"].values():
        route["state"] = "held"


def _routes(logic: Logic, rack: Rack) -> dict[str, dict[str, Any]]:
    def lined(fork: list[Section]) -> Section | None:
        return next((section for section in fork if closed(steered(section, fork), rack.is_up)), None)

    routes = {}
    for name, signal in logic.plant.signals.items():
        if signal.automatic or not rack.is_up(f"{name}.RS"):
            continue
        tracks, section = [], lined(logic.plant.first_sections[name])
        while section:
            tracks.append(section.track)
            section = lined(section.after)
        routes[name] = {
            "tracks": tracks,
            "state": "cleared" if rack.is_up(f"{name}.HR") else "held",
            "fleet": rack.is_up(f"{name}.FS"),
            "call_on": rack.is_up(f"{name}.CO"),
        }
    return routes


def _locks(logic: Logic, rack: Rack) -> dict[str, str]:
    locks: dict[str, str] = {}
    for track, sections in logic.plant.sections_on.items():
        if rack.is_up(f"{track}.LK"):
            headings = {s.heading for s in sections if logic.plant.controlled(s.over) and rack.is_up(held(s).name)}
            locks[track] = headings.pop() if len(headings) == 1 else "both"
    return locks
