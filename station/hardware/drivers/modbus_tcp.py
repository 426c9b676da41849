"""A Modbus module on the network, or behind a gateway."""

import logging
import select
import socket
import struct
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self

from station.hardware.bus.cable import Cable
from station.hardware.bus.modbus import READ_INPUTS, SILENT, ModbusDevice, Module, SimulatedModule, exception
from station.hardware.bus.polled import Trouble
from station.hardware.bus.remote import read_host
from station.hardware.model import Wire
from station.plan.table import Table


@dataclass(frozen=True, kw_only=True)
class ModbusTcp(ModbusDevice):
    port: int = 502
    kind = "modbus-tcp"
    board = "Modbus TCP module with 32 inputs and 32 relays"
    example = 'host = "yard-module.local"'

    @classmethod
    def from_table(cls, name: str, table: Table) -> Self:
        table.require("host", '"yard-module.local"')
        host, unit = table.convert("host", read_host, name), table.integer("unit", 1, 0, 255)
        return cls(name, bus=host, address=unit, port=table.integer("port", 502, 1, 65535)).timed(table)

    @classmethod
    def to_buy(cls, like: Self | None, wires: Sequence[Wire]) -> list[str]:
        return [f'host = "module-{n}.local"' for n in range(1, 129)]

    @property
    def cable(self) -> str:
        return f"{self.bus}:{self.port}"

    def driver(self, wires: list[Wire], cable: Cable) -> Module:
        return Module(cable.shared(lambda: TcpMaster(self)), self.address, wires)

    def simulate(self) -> "SimulatedTcpModule":
        return SimulatedTcpModule(self)


class TcpMaster:
    """It connects when first used. Each reply carries its request's number, which pymodbus checks."""

    def __init__(self, device: ModbusTcp) -> None:
        from pymodbus.client import ModbusTcpClient

        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # it logs every retry; the alarm says it once
        # By default it would wait 12 s for a silent module.
        self._client = ModbusTcpClient(device.bus, port=device.port, timeout=device.stale_ms / 4000, retries=0)

    def read_bits(self, unit: int, function: int, pins: range) -> list[bool]:
        read = self._client.read_discrete_inputs if function == READ_INPUTS else self._client.read_coils
        return list(self._ask(lambda: read(pins.start, count=len(pins), device_id=unit)).bits[: len(pins)])

    def write_coils(self, unit: int, first: int, levels: list[bool]) -> None:
        self._ask(lambda: self._client.write_coils(first, levels, device_id=unit))

    def close(self) -> None:
        self._client.close()  # type: ignore[no-untyped-call]

    def _ask(self, request: Callable[[], Any]) -> Any:
        try:
            answer = request()
        except Exception as error:
            self.close()  # so that no late answer is left to come
            raise Trouble(SILENT) from error
        if answer.isError():
            raise exception(answer.exception_code)
        return answer


class SimulatedTcpModule(SimulatedModule):
    """On a loopback port, for one master at a time."""

    def __init__(self, device: ModbusTcp) -> None:
        self._listener = socket.create_server(("127.0.0.1", 0))
        super().__init__(replace(device, bus="127.0.0.1", port=self._listener.getsockname()[1]))

    def serve(self, closed: socket.socket) -> None:
        with self._listener:
            while closed not in select.select([closed, self._listener], [], [])[0]:
                with self._listener.accept()[0] as line, suppress(ConnectionError):
                    while closed not in select.select([closed, line], [], [])[0] and (request := line.recv(300)):
                        if self.answers:
                            reply = request[6:7] + self.answer(request[7:])
                            self.awake.wait()
                            line.sendall(request[:4] + struct.pack(">H", len(reply)) + reply)
