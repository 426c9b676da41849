"""Chips on I2C."""

import errno
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Protocol, Self

from station.errors import WordingError
from station.hardware.bus.access import refusal
from station.hardware.bus.polled import PolledDevice, Trouble
from station.hardware.device import Counterpart
from station.hardware.model import Wire
from station.plan.table import Table

_NOBODY = 0x03  # an address that is reserved, so that no chip may answer to it
_MODELS: dict[str, "SimulatedChip"] = {}  # each on a bus of its own, which no station file can name


class Bus(Protocol):
    """As much of smbus2 as the drivers use."""

    def read_i2c_block_data(self, address: int, register: int, count: int, /) -> list[int]: ...

    def write_i2c_block_data(self, address: int, register: int, data: Sequence[int], /) -> None: ...

    def read_byte(self, address: int, /) -> int: ...

    def write_byte(self, address: int, value: int, /) -> None: ...

    def close(self) -> None: ...


@dataclass(frozen=True, kw_only=True)
class I2cDevice(PolledDevice):
    bus: str
    address: int
    addresses: ClassVar[Sequence[int]]  # the first is the default

    @classmethod
    def from_table(cls, name: str, table: Table) -> Self:
        def address(value: Any) -> int:
            if type(value) is not int or value not in cls.addresses:
                firsts = [n for n in cls.addresses if n - 1 not in cls.addresses]
                lasts = [n for n in cls.addresses if n + 1 not in cls.addresses]
                span = ", or ".join(f"{a:#04x} to {b:#04x}" for a, b in zip(firsts, lasts, strict=True))
                remedy = f"Write it like {cls.addresses[0]:#04x}, with no quotes."
                raise WordingError(f"the address of this {cls.kind.upper()} must be from {span}", remedy)
            return value

        bus = f"/dev/i2c-{table.integer('bus', 1, 0, 255)}"
        return cls(name, bus=bus, address=table.convert("address", address, cls.addresses[0])).timed(table)

    @classmethod
    def to_buy(cls, like: Self | None, wires: Sequence[Wire]) -> list[str]:
        return [f"address = {address:#04x}" for address in cls.addresses]

    @property
    def extra(self) -> str:
        return "i2c"

    @property
    def cable(self) -> str:
        return self.bus

    @property
    def place(self) -> str:
        return f"{self.bus}, address {self.address:#04x}"

    @property
    def header_pins(self) -> dict[int, str]:
        return dict.fromkeys((2, 3), "the I2C bus") if self.bus == "/dev/i2c-1" else {}


class Chip:
    """One chip's registers. The bus is opened when first used, since it may come late."""

    def __init__(self, device: I2cDevice) -> None:
        from smbus2 import SMBus

        self._device, self._open_bus = device, SMBus
        self._bus: Bus | None = _MODELS.get(device.bus)

    def read(self, register: int, count: int) -> list[int]:
        return self._open().read_i2c_block_data(self._device.address, register, count)

    def write(self, register: int, *data: int) -> None:
        self._open().write_i2c_block_data(self._device.address, register, data)

    def read_byte(self) -> int:
        """From a chip that has no registers."""
        return self._open().read_byte(self._device.address)

    def write_byte(self, value: int) -> None:
        self._open().write_byte(self._device.address, value)

    def is_bus_stuck(self) -> bool:
        try:
            self._open().read_byte(_NOBODY)
        except OSError:
            return False
        return True

    def close(self) -> None:
        if self._bus and self._device.bus not in _MODELS:
            self._bus.close()

    def _open(self) -> Bus:
        if self._bus is None:
            try:
                self._bus = self._open_bus(self._device.bus)
            except FileNotFoundError:
                raise Trouble("cannot be reached: there is no such bus; turn on I2C with raspi-config") from None
            except OSError as error:
                raise Trouble(f"cannot be reached: {refusal(self._device.bus, error) or error.strerror}") from None
        return self._bus


class SimulatedChip(Counterpart):
    def __init__(self, device: I2cDevice) -> None:
        self._bus, self._address = f"simulated-i2c-{id(self):x}", device.address
        super().__init__(replace(device, bus=self._bus))
        _MODELS[self._bus] = self

    @abstractmethod
    def read(self, register: int, count: int) -> list[int]: ...

    @abstractmethod
    def write(self, register: int, data: Sequence[int]) -> None: ...

    def read_i2c_block_data(self, address: int, register: int, count: int) -> list[int]:
        self._acknowledge(address)
        return self.read(register, count)

    def write_i2c_block_data(self, address: int, register: int, data: Sequence[int]) -> None:
        self._acknowledge(address)
        self.write(register, data)

    def read_byte(self, address: int) -> int:
        return self.read_i2c_block_data(address, 0, 1)[0]

    def write_byte(self, address: int, value: int) -> None:
        self.write_i2c_block_data(address, 0, [value])

    def close(self) -> None:
        self.awake.set()
        _MODELS.pop(self._bus, None)

    def _acknowledge(self, address: int) -> None:
        self.awake.wait()
        if not self.answers or address != self._address:
            raise OSError(errno.EIO, "Input/output error")
