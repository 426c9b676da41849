"""Modbus input and relay modules, over TCP or RS-485."""

import logging
from collections.abc import Callable, Iterable
from typing import Any

from pymodbus.client import ModbusSerialClient, ModbusTcpClient

from station.hardware.model import Device, Wire
from station.hardware.polled import WasReset, mask

Client = ModbusTcpClient | ModbusSerialClient
_MOST_BITS = 1968  # in one request
_READ_ACROSS = 16  # a gap this narrow is cheaper to read than to skip


def make_client(device: Device) -> Client:
    """It connects when first used. By default it would wait 12 s for a silent module."""
    logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # it logs every retry; the alarm says it once
    timeout_s = device.stale_ms / 4000
    if device.kind == "modbus-tcp":
        return ModbusTcpClient(device.bus, port=device.port, timeout=timeout_s, retries=0)
    parity = device.parity[0].upper()
    return ModbusSerialClient(device.bus, baudrate=device.baud, parity=parity, timeout=timeout_s, retries=0)


class ModbusModule:
    def __init__(self, device: Device, wires: list[Wire], client: Client) -> None:
        self._client, self._unit = client, device.address
        coils = [wire for wire in wires if not wire.is_input]
        self._coil_mask = mask(coils)
        self._coils_to_write = _runs(coils, 1)  # never a coil that is not ours
        self._coils_to_read = _runs(coils, _READ_ACROSS)
        self._inputs = _runs((wire for wire in wires if wire.is_input), _READ_ACROSS)
        self._outputs = 0

    def set_up(self, outputs: int) -> None:
        self.write(outputs)

    def write(self, outputs: int) -> None:
        for run in self._coils_to_write:
            self._ask(self._client.write_coils, run.start, [bool(outputs >> pin & 1) for pin in run])
        self._outputs = outputs

    def read(self) -> int:
        inputs = self._bits(self._client.read_discrete_inputs, self._inputs)
        if self._bits(self._client.read_coils, self._coils_to_read) & self._coil_mask != self._outputs:
            raise WasReset("its relays were not as they had been set")
        return inputs

    def close(self) -> None:
        self._client.close()  # type: ignore[no-untyped-call]

    def _bits(self, read: Callable[..., Any], runs: list[range]) -> int:
        levels = 0
        for run in runs:
            bits = self._ask(read, run.start, count=len(run)).bits[: len(run)]
            levels |= sum(bit << pin for pin, bit in zip(run, bits, strict=True))
        return levels

    def _ask(self, request: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        try:
            answer = request(*arguments, device_id=self._unit, **options)
        except Exception as error:
            self.close()  # or a late answer could be taken for the next one
            raise OSError("check its power and its cable") from error
        if answer.isError():
            raise OSError(f"it gives Modbus exception {answer.exception_code}; check its unit and pin numbers")
        return answer


def _runs(wires: Iterable[Wire], widest_step: int) -> list[range]:
    runs: list[range] = []
    for pin in sorted(wire.pin for wire in wires):
        if runs and pin - runs[-1][-1] <= widest_step and pin - runs[-1].start < _MOST_BITS:
            runs[-1] = range(runs[-1].start, pin + 1)
        else:
            runs.append(range(pin, pin + 1))
    return runs
