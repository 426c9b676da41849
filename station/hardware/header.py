"""Facts about the 40-pin header, which is the same on every Pi that has one, and about the MCP23017."""

from collections.abc import Iterable

from station.hardware.model import Device

# The position on the header of each GPIO number.
POSITION = (
    *(27, 28, 3, 5, 7, 29, 31, 26, 24, 21, 19, 23, 32, 33),
    *(8, 10, 36, 11, 12, 35, 38, 40, 15, 16, 18, 22, 37, 13),
)
FIXED_PULL_UP = (2, 3)
HIGH_AT_BOOT = (*range(9), 14)  # 14 is the serial console's transmitter, which idles high
LOW_AT_BOOT = tuple(range(9, 28))
MCP_OUTPUT_ONLY = (7, 15)  # as inputs, GPA7 and GPB7 can corrupt the I2C bus

_OWN_SERIAL = ("/dev/serial0", "/dev/ttyS0", "/dev/ttyAMA0")


def bus_pins(devices: Iterable[Device]) -> dict[int, str]:
    """The pins that a bus has taken, and which bus."""
    taken = dict.fromkeys((0, 1), "the bus on which the Pi looks for add-on boards")
    for device in devices:
        if device.bus == "/dev/i2c-1":
            taken |= dict.fromkeys((2, 3), f"the I2C bus to {device.name}")
        elif device.bus in _OWN_SERIAL:
            taken |= dict.fromkeys((14, 15), f"the serial line to {device.name}")
    return taken
