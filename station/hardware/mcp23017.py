"""The MCP23017 sixteen-pin expander, on I2C."""

from smbus2 import SMBus

from station.hardware.header import MCP_OUTPUT_ONLY
from station.hardware.model import Device, Wire
from station.hardware.polled import WasReset, mask

# Port A's registers. With IOCON.BANK clear, as after a reset, port B's follows each.
IODIR, IPOL, GPINTEN, DEFVAL, IOCON, GPPU, GPIO, OLAT = 0x00, 0x02, 0x04, 0x06, 0x0A, 0x0C, 0x12, 0x14
IOCON_IF_BANKED = 0x05
_ALL = 0xFFFF
_MARK = 0x5AA5  # kept in a register that we have no other use for, so that every reset shows


class Mcp23017:
    def __init__(self, device: Device, wires: list[Wire]) -> None:
        self._device = device
        self._bus: SMBus | None = None
        self._outputs = 0
        driven = mask(wire for wire in wires if not wire.is_input) | sum(1 << pin for pin in MCP_OUTPUT_ONLY)
        unbiased = mask(wire for wire in wires if wire.is_input and wire.bias == "none")
        # In the order of writing: the pins turn into outputs last.
        self._set_up = {
            IPOL: 0,
            GPINTEN: 0,
            GPPU: _ALL & ~driven & ~unbiased,
            DEFVAL: _MARK,
            IODIR: _ALL & ~driven,
        }

    def set_up(self, outputs: int) -> None:
        # Another program may have left the registers in their other layout.
        self._open().write_byte_data(self._device.address, IOCON_IF_BANKED, 0)
        self._open().write_byte_data(self._device.address, IOCON, 0)
        self.write(outputs)
        for register, value in self._set_up.items():
            self._put(register, value)

    def write(self, outputs: int) -> None:
        self._put(OLAT, outputs)
        self._outputs = outputs

    def read(self) -> int:
        # One transfer, so that the inputs are vouched for by the set-up that was read with them.
        data = self._open().read_i2c_block_data(self._device.address, IODIR, OLAT + 2)
        for register, value in (*self._set_up.items(), (OLAT, self._outputs)):
            if data[register] | data[register + 1] << 8 != value:
                raise WasReset("it had lost its set-up")
        return data[GPIO] | data[GPIO + 1] << 8

    def close(self) -> None:
        if self._bus:
            self._bus.close()

    def _open(self) -> SMBus:
        if self._bus is None:
            try:
                self._bus = SMBus(self._device.bus)
            except FileNotFoundError:
                raise OSError("there is no such bus; turn on I2C with raspi-config") from None
            except PermissionError:
                raise OSError("this user may not use the bus; join the i2c group") from None
        return self._bus

    def _put(self, register: int, value: int) -> None:
        self._open().write_i2c_block_data(self._device.address, register, [value & 0xFF, value >> 8])
