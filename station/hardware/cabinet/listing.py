"""The terminal list, to print and hang in the cabinet."""

from collections.abc import Sequence

from station.hardware.model import NO_PIN, PI, Wire
from station.hardware.pi.header import POSITION
from station.hardware.wiring import Wiring

_BIAS = {"up": "pull-up", "down": "pull-down", "none": ""}


def terminal_list(wiring: Wiring) -> str:
    wires = (*wiring.all_wires, *wiring.unwired)
    inputs = [(*_row(wiring, wire), *_input_cells(wire), wire.about) for wire in wires if wire.is_input]
    outputs = [(*_row(wiring, wire), _safe(wire), wire.about) for wire in wires if not wire.is_input]
    devices = [(device.name, device.kind, device.place) for device in wiring.devices.values()]
    tables = [
        _table(("Input", "Pin", "Header", "On when", "Bias", "Debounce", "What it is"), inputs),
        _table(("Output", "Pin", "Header", "On when", "Safe", "What it is"), outputs),
        _table(("Device", "Kind", "Where"), devices),
    ]
    return "\n\n".join(filter(None, tables))


def _row(wiring: Wiring, wire: Wire) -> tuple[str, ...]:
    if wire.pin == NO_PIN:
        return wire.name, "MISSING" if wire.required else "optional", "", ""
    header = str(POSITION[wire.number]) if wire.device == PI else ""
    return wire.name, wiring.pin_name(wire), header, on_when(wire)


def on_when(wire: Wire) -> str:
    if wire.servo:
        return f"{wire.servo.on_us} us (off {wire.servo.off_us} us)"
    on, off = ("high", "low") if wire.active_high else ("low", "high")
    return f"{on} (occupied {off})" if wire.kind == "track" else on


def _safe(wire: Wire) -> str:
    return "as it lies" if wire.power else "on" if wire.safe else "off"


def _input_cells(wire: Wire) -> tuple[str, str]:
    return ("", "") if wire.pin == NO_PIN else (_BIAS[wire.bias], f"{wire.debounce_ms} ms")


def _table(titles: tuple[str, ...], rows: Sequence[tuple[str, ...]]) -> str:
    if not rows:
        return ""
    widths = [max(map(len, column)) for column in zip(titles, *rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in (titles, *rows))
