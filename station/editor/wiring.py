"""The cabinet: the Pi's header and each board, with the terminal on every pin."""

import re
import tomllib
from collections.abc import Mapping
from typing import Any

import tomlkit
from tomlkit.items import InlineTable

from station.editor.text.references import problems_in
from station.editor.text.source import Source, look_up
from station.hardware.cabinet.assign import assign, one_more
from station.hardware.cabinet.listing import on_when
from station.hardware.device import Device
from station.hardware.devices import bus_pins
from station.hardware.drivers import KINDS
from station.hardware.model import NO_PIN, PI, Wire
from station.hardware.pi.header import POSITION
from station.hardware.wiring import Wiring
from station.plan.source import KeyPath
from station.stationfile import parse_station

_SUPPLIES = {1: "3.3 V", 17: "3.3 V", 2: "5 V", 4: "5 V"} | dict.fromkeys((6, 9, 14, 20, 25, 30, 34, 39), "Ground")
_KEPT = "kept for I2C, SPI or the serial line. If you use none of them, you may type it in the list below"
_NO_TERMINAL = re.compile(r'wiring\..*: there is no terminal "(.*)"')
_MOST_SPARES = 32  # a board that has more is shown with only the pins in use


def cabinet(text: str, file: str) -> dict[str, Any]:
    wiring, data = parse_station(text, file).wiring, tomllib.loads(text)
    on_pin, buses = _by_pin(wiring, PI), bus_pins(wiring.devices.values())
    header: dict[int, dict[str, Any]] = {
        place: {"pin": name, "supply": True, "wires": []} for place, name in _SUPPLIES.items()
    }
    for number, place in enumerate(POSITION):
        name = wiring.header.pin_name(number, True)
        kept = name not in on_pin and number not in wiring.header.spare_pins(True)
        taken = buses.get(number) or (_KEPT if kept else None)
        header[place] = {"pin": name, "wires": on_pin.get(name, []), "taken": taken}
    return {
        "header": [header[place] for place in sorted(header)],
        "boards": [_board(wiring, device) for device in wiring.devices.values()],
        "terminals": [
            {
                "wire": _terminal(wire),
                "pin": "" if wire.pin == NO_PIN else wiring.pin_name(wire),
                "path": ("hardware", "heartbeat") if wire.kind == "heartbeat" else _path(data, wire.name),
            }
            for wire in sorted((*wiring.all_wires, *wiring.unwired), key=lambda wire: (not wire.is_input, wire.name))
        ],
        "missing": wiring.missing,
        "kinds": list(KINDS),
    }


def give_pins(source: Source, kind: str) -> None:
    """To every terminal that needs one, as `station wiring --assign` would."""
    added = assign(parse_station(source.text, source.file).wiring, True, [kind] if kind else [])
    if source.get(("wiring",)) is None and source.get(("hardware",)) is None:
        source.text = f"{source.text.rstrip()}\n{added}\n"
    else:
        _copy(source, (), tomlkit.parse(added))


def drop_dead_wires(source: Source) -> list[str]:
    """Frees the pins of terminals that are no longer there, as when a signal is given another head."""
    faults = problems_in(source) if source.get(("wiring",)) else ()
    names = [found[1] for problem in faults if (found := _NO_TERMINAL.fullmatch(problem.what))]
    for name in names:
        path = _path(tomllib.loads(source.text), name)
        source.remove(path[:-1] if path[-1] == "pin" else path)
    return names


def add_board(source: Source, kind: str) -> str:
    name, keys = one_more(parse_station(source.text, source.file).wiring, kind)
    _copy(source, ("hardware", "devices", name), tomlkit.parse(keys))
    return name


def _copy(source: Source, path: KeyPath, table: Mapping[str, Any]) -> None:
    for key, value in table.items():
        if isinstance(value, Mapping) and not isinstance(value, InlineTable):
            _copy(source, (*path, key), value)
        else:
            source.set((*path, key), value)


def _board(wiring: Wiring, device: Device) -> dict[str, Any]:
    spares = dict.fromkeys(device.pin_name(pin, side) for side in (True, False) for pin in device.spare_pins(side))
    used = _by_pin(wiring, device.name)
    names = [name for name in spares if name in used or len(spares) <= _MOST_SPARES]
    pins = sorted({*names, *used}, key=_in_order)
    rows = [{"pin": name.partition(".")[2], "wires": used.get(name, [])} for name in pins]
    return {"name": device.name, "kind": device.kind, "place": device.place, "pins": rows}


def _in_order(name: str) -> list[str]:
    """So that 10 comes after 9."""
    return [part.zfill(8) if part.isdigit() else part for part in re.split("([0-9]+)", name)]


def _by_pin(wiring: Wiring, device: str) -> dict[str, list[dict[str, Any]]]:
    """Some pins have several terminals, as a pixel has the lamps of one head."""
    found: dict[str, list[dict[str, Any]]] = {}
    for wire in wiring.on(device):
        found.setdefault(wiring.pin_name(wire), []).append(_terminal(wire))
    return found


def _terminal(wire: Wire) -> dict[str, Any]:
    facts = {"name": wire.name, "input": wire.is_input, "about": wire.about, "required": wire.required}
    return facts | {"sense": on_when(wire)}


def _path(data: dict[str, Any], terminal: str) -> KeyPath:
    """Of its pin. The file may have 1.normal as one key or as two, with a table of options or without."""
    for path in (("wiring", terminal), ("wiring", *terminal.split("."))):
        found, value = look_up(data, path)
        if len(found) == len(path):
            return (*found, "pin") if isinstance(value, dict) else found
    return "wiring", terminal
