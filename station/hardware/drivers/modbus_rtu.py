"""A Modbus module on an RS-485 line."""

import os
import select
import socket
import tty
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from station.hardware.bus import serial_port
from station.hardware.bus.cable import Cable
from station.hardware.bus.modbus import (
    WRITE_COILS,
    ModbusDevice,
    Module,
    SimulatedModule,
)
from station.hardware.bus.rtu import RtuMaster, framed
from station.hardware.bus.serial_port import PARITIES, SerialPort
from station.hardware.model import Wire
from station.plan.table import Table


@dataclass(frozen=True, kw_only=True)
class ModbusRtu(ModbusDevice):
    baud: int = 9600
    parity: str = "none"
    poll_ms: int = 50
    stale_ms: int = 1000
    kind = "modbus-rtu"
    board = "Modbus RTU module with 32 inputs and 32 relays"
    example = 'serial = "/dev/ttyUSB0"'

    @classmethod
    def from_table(cls, name: str, table: Table) -> Self:
        path, unit = serial_port.read_path(table, name), table.integer("unit", 1, 1, 247)
        baud, parity = table.integer("baud", 9600, 1200, 1_000_000), table.choice("parity", PARITIES, "none")
        return cls(name, bus=path, address=unit, baud=baud, parity=parity).timed(table)

    @classmethod
    def to_buy(cls, like: Self | None, wires: Sequence[Wire]) -> list[str]:
        line = f'\nbaud = {like.baud}\nparity = "{like.parity}"' if like else ""
        ports = serial_port.to_try(like.bus if like else None)
        return [f"{port}{line}\nunit = {unit}" for port in ports for unit in range(1, 248)]

    @property
    def cable(self) -> str:
        return self.bus

    @property
    def cable_settings(self) -> dict[str, object]:
        return {"kind": self.kind, "baud": self.baud, "parity": self.parity}

    @property
    def header_pins(self) -> dict[int, str]:
        return serial_port.header_pins(self.bus)

    def driver(self, wires: list[Wire], cable: Cable) -> Module:
        master = cable.shared(lambda: RtuMaster(SerialPort(self.bus, self.baud, self.parity)))
        master.join(self.address, self.stale_ms / 1000)
        return Module(master, self.address, wires)

    def simulate(self) -> "SimulatedRtuModule":
        return SimulatedRtuModule(self)


class SimulatedRtuModule(SimulatedModule):
    """On a pseudo-terminal. While it is held up, it keeps every request waiting."""

    def __init__(self, device: ModbusRtu) -> None:
        self._ours, self._theirs = os.openpty()
        self._address = device.address
        tty.setraw(self._theirs)
        super().__init__(replace(device, bus=os.ttyname(self._theirs)))

    def serve(self, closed: socket.socket) -> None:
        heard = b""
        while closed.fileno() not in select.select([closed.fileno(), self._ours], [], [])[0]:
            heard += os.read(self._ours, 4096)
            while len(heard) >= 8 and len(heard) >= (size := 9 + heard[6] if heard[1] == WRITE_COILS else 8):
                frame, heard = heard[:size], heard[size:]
                if self.answers and frame == framed(self._address, frame[1:-2]):
                    reply = framed(self._address, self.answer(frame[1:-2]))
                    self.awake.wait()
                    os.write(self._ours, reply)
        os.close(self._ours)
        os.close(self._theirs)
