"""A DCC-EX command station: its sensors and outputs, and the accessory decoders on its track."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from station.errors import WordingError
from station.hardware.bus import serial_port
from station.hardware.bus.cable import Cable
from station.hardware.bus.dcc_ex.command_station import CommandStation
from station.hardware.bus.dcc_ex.session import Stream, TcpStream
from station.hardware.bus.far_end import FarEnd
from station.hardware.bus.pin_names import numbered
from station.hardware.bus.remote import RemoteDevice, read_host
from station.hardware.bus.reporting import ReportingBank
from station.hardware.bus.serial_port import SerialPort
from station.hardware.device import Cables, Counterpart, Notify
from station.hardware.model import Pin, Wire
from station.plan.table import Table
from station.text import quoted

_NUMBERS = {"sensor": range(32768), "output": range(32768), "accessory": range(1, 2045), "signal": range(1, 2045)}
# Its usual set-up has outputs from pin 100, and inputs from 164.
_USUAL_OUTPUTS, _USUAL_SENSORS = (*range(100, 164), *range(500, 1000)), range(164, 500)


@dataclass(frozen=True, kw_only=True)
class DccEx(RemoteDevice):
    serial: str = ""
    baud: int = 115200
    host: str = ""
    port: int = 2560
    stop_trains: bool = False
    poll_ms: int = 100
    stale_ms: int = 2000
    kind = "dcc-ex"
    board = "DCC-EX command station, with expanders for its pins"
    example = 'serial = "/dev/ttyACM0"'
    idles_high = True  # and so does a sensor on an expander that is missing

    @classmethod
    def from_table(cls, name: str, table: Table) -> Self:
        device = cls(name, stop_trains=table.flag("stop_trains")).timed(table)
        if "host" not in table:
            baud = table.integer("baud", 115200, 1200, 1_000_000)
            return replace(device, serial=serial_port.read_path(table, name), baud=baud)
        if table.raw("serial") is not None:
            table.error("serial", "it has a host too", "Keep one of them.")
        return replace(device, host=table.convert("host", read_host, name), port=table.integer("port", 2560, 1, 65535))

    @classmethod
    def to_buy(cls, like: Self | None, wires: Sequence[Wire]) -> list[str]:
        return [] if like else [cls.example]

    @property
    def extra(self) -> str | None:
        return "serial" if self.serial else None

    @property
    def cable(self) -> str:
        return self.serial or f"{self.host}:{self.port}"

    @property
    def cable_settings(self) -> dict[str, object]:
        return {"kind": self.kind}

    @property
    def place(self) -> str:
        return self.cable

    @property
    def header_pins(self) -> dict[int, str]:
        return serial_port.header_pins(self.serial)

    @property
    def is_used_unwired(self) -> bool:
        return self.stop_trains

    def parse_pin(self, word: str, is_input: bool) -> str:
        kinds = ("sensor",) if is_input else ("output", "accessory", "signal")
        if not (kind := next((kind for kind in kinds if word.lower().startswith(kind)), None)):
            remedy = "Write it like sensor12." if is_input else "Write it like output100 or accessory5."
            raise WordingError(f"{quoted(word)} is not a DCC-EX {'input' if is_input else 'output'}", remedy)
        return f"{kind}{numbered(word, kind, _NUMBERS[kind], self.name)}"

    def pin_name(self, pin: Pin, is_input: bool) -> str:
        return f"{self.name}.{pin}"

    def spare_pins(self, is_input: bool) -> list[str]:
        return [f"sensor{n}" for n in _USUAL_SENSORS] if is_input else [f"output{n}" for n in _USUAL_OUTPUTS]

    def pins_for(self, wire: Wire) -> Sequence[Pin]:
        return (
            [f"accessory{n}" for n in _NUMBERS["accessory"]]
            if wire.pulse_ms and _has_pair(wire)
            else super().pins_for(wire)
        )

    def takes_aspects(self, pin: Pin) -> bool:
        return str(pin).startswith("signal")

    def may_share(self, wire: Wire, other: Wire) -> bool:
        return _is_points(wire) and _is_points(other) and wire.owner == other.owner

    def check(self, wire: Wire, table: Table, key: str) -> None:
        if self.takes_aspects(wire.pin) and wire.kind != "aspect":
            table.error(key, "a signal decoder takes a whole aspect", "Give it to a head, such as 2R.head.")
        elif not _is_points(wire):
            self.check_start(wire, table, key)

    def review(self, wires: list[Wire], table: Table) -> None:
        sharing = Counter(wire.pin for wire in wires)
        super().review([wire for wire in wires if not (_is_points(wire) and sharing[wire.pin] > 1)], table)
        points = [wire for wire in wires if _is_points(wire)]
        for wire in points:
            if len(pair := [other for other in points if other.pin == wire.pin]) == 1:
                what = f"{wire.name} has {wire.pin} to itself, and is sent only as on or off"
                table.warn(
                    "", what, f"For a point decoder, give both motor outputs of {wire.owner} the same accessory."
                )
            elif pair[0].active_high != pair[1].active_high:
                what = f"both motor outputs of {wire.owner} would throw it the same way"
                table.error("", what, 'Give active = "low" to both of them, or to neither.')

    def sample_ms(self, devices: object) -> int:
        return 20  # it looks every 10 ms, and wants to see a change twice

    def driver(self, wires: list[Wire], cable: Cable) -> CommandStation:
        port = SerialPort(self.serial, self.baud) if self.serial else None

        def connect() -> Stream:
            return port or TcpStream(self.host, self.port, self.stale_ms / 4000)

        return CommandStation(connect, wires, self.stale_ms / 1000, is_tcp=port is None)

    def open(self, wires: list[Wire], notify: Notify, cables: Cables) -> ReportingBank:
        cable = self.join(cables)
        bank = DccBank if self.stop_trains else ReportingBank
        return bank(self, self.driver(wires, cable), wires, cable, notify)

    def simulate(self) -> "SimulatedCommandStation":
        return SimulatedCommandStation(self)


def _has_pair(wire: Wire) -> bool:
    return wire.name.endswith(("motor-normal", "motor-reverse"))


def _is_points(wire: Wire) -> bool:
    return wire.kind == "motor" and str(wire.pin).startswith("accessory")


class DccBank(ReportingBank):
    driver: CommandStation

    def stop_trains(self) -> None:
        self.driver.stops_wanted += 1
        self._ask_for({})


class SimulatedCommandStation(Counterpart):
    """Its sensors and outputs are defined, and saved. `heard` has every command that is not a question."""

    def __init__(self, device: DccEx) -> None:
        self.line = FarEnd(tcp=not device.serial)
        there = {"serial": self.line.path} if device.serial else {"host": "127.0.0.1", "port": self.line.port}
        super().__init__(replace(device, **there))
        self.sensors = list(_USUAL_SENSORS[:16])
        self.outputs = dict.fromkeys(_USUAL_OUTPUTS[:16], False)
        self.heard: list[str] = []
        self._rest = ""
        self.line.listeners.append(self._hear)

    def put(self, pin: Pin, level: bool) -> None:
        if self.field.get(pin, True) != level:
            super().put(pin, level)
            if self.answers and self.awake.is_set():
                self._say(self._sensor(int(str(pin).removeprefix("sensor"))))

    def level(self, pin: Pin) -> bool:
        return self.outputs[int(str(pin).removeprefix("output"))]

    def reset(self) -> None:
        self.outputs = dict.fromkeys(self.outputs, False)
        self._say("<* License GPLv3 *>\n<iDCC-EX V-5.6.0 / MEGA / STANDARD_MOTOR_SHIELD G-0>\n<p0>\n")

    def close(self) -> None:
        self.awake.set()
        self.line.close()

    def _hear(self, data: bytes) -> None:
        *commands, self._rest = (self._rest + data.decode()).split(">")
        for command in commands if self.answers else ():
            answer = self._obey(re.sub(r"^[^<]*<", "", command))
            self.awake.wait()
            self._say(answer)

    def _obey(self, command: str) -> str:
        match command.split():
            case ["#"]:
                return "<# 50>\n"
            case ["Q"]:
                return "".join(map(self._sensor, self.sensors))
            case ["Z"]:
                return "".join(f"<Y {n} {n} 0 {on:d}>\n" for n, on in self.outputs.items()) or "<X>\n"
        self.heard.append(command)
        match command.split():
            case ["Z", number, level] if int(number) in self.outputs:
                self.outputs[int(number)] = level == "1"
                self.driven[f"output{number}"].append(level == "1")
                return f"<Y {number} {level}>\n"
            case ["Z", number, _, flags]:
                self.outputs[int(number)] = flags == "6"
                return "<O>\n"
            case ["a" | "A", _, _] | ["!"]:
                return ""
        return "<X>\n"

    def _sensor(self, number: int) -> str:
        return f"<{'q' if self.field.get(f'sensor{number}', True) else 'Q'} {number}>\n"

    def _say(self, text: str) -> None:
        self.line.say((text.replace(" 1", " ?") if self.garbles else text).encode())
