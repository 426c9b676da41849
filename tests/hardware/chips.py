"""Models of what lies beneath the real libraries: an MCP23017's registers, and the Pi's header."""

import errno
import threading
from collections import defaultdict
from types import SimpleNamespace

from smbus2 import smbus2

NAMES = ("IODIR", "IPOL", "GPINTEN", "DEFVAL", "INTCON", "IOCON", "GPPU", "INTF", "INTCAP", "GPIO", "OLAT")


class Mcp23017:
    """At the level of the kernel's I2C calls, so the real smbus2 runs. It has both register layouts."""

    def __init__(self, address=0x20):
        self.address, self.answers = address, True
        self.field = {}  # the level that something outside forces on a pin
        self.driven = defaultdict(list)  # every level that each pin has been driven to
        self.running = threading.Event()  # cleared, the bus hangs
        self.running.set()
        self.reset()

    def reset(self):
        self.registers = {name: [0xFF if name == "IODIR" else 0] * 2 for name in NAMES}

    def bit(self, name, pin):
        return bool(self.registers[name][pin // 8] >> pin % 8 & 1)

    def level(self, pin):
        if not self.bit("IODIR", pin):
            return self.bit("OLAT", pin)
        return self.field.get(pin, self.bit("GPPU", pin)) != self.bit("IPOL", pin)

    def ioctl(self, _descriptor, request, argument):
        if request == smbus2.I2C_SLAVE:
            self.addressed = argument
        if request != smbus2.I2C_SMBUS:
            return
        self.running.wait()
        if not self.answers or self.addressed != self.address:
            raise OSError(errno.EREMOTEIO, "Remote I/O error")
        data = argument.data.contents
        if argument.size == smbus2.I2C_SMBUS_BYTE_DATA:
            self._write(argument.command, data.byte)
            return
        step = not self.registers["IOCON"][0] & 0x20  # SEQOP stops the address from moving on
        for n in range(data.block[0]):
            if argument.read_write == smbus2.I2C_SMBUS_READ:
                data.block[1 + n] = self._read(argument.command + n * step)
            else:
                self._write(argument.command + n * step, data.block[1 + n])

    def _decode(self, address):
        port, index = divmod(address, 16) if self.registers["IOCON"][0] & 0x80 else divmod(address, 2)[::-1]
        return (NAMES[index] if index < len(NAMES) else None), port

    def _read(self, address):
        name, port = self._decode(address)
        if name == "GPIO":
            return sum(self.level(8 * port + n) << n for n in range(8))
        return self.registers[name][port] if name else 0

    def _write(self, address, value):
        name, port = self._decode(address)
        if name == "IOCON":
            self.registers[name] = [value, value]
        elif name:
            self.registers["OLAT" if name == "GPIO" else name][port] = value
        for pin in range(16):
            if not self.bit("IODIR", pin):
                self.driven[pin].append(self.level(pin))


class Header:
    """The calls that gpiozero makes of lgpio and of RPi.GPIO. The test in QEMU runs the real lgpio."""

    def __init__(self):
        self.field, self.outputs, self.flags, self.callbacks = {}, {}, defaultdict(int), {}
        self.driven = defaultdict(list)
        self.answers, self.edges_work, self.opened = True, True, None

    def level(self, pin):
        if not self.answers:
            raise OSError("the chip has gone")
        return self.outputs.get(pin, self.field.get(pin, self.flags[pin] == 32))

    def drive(self, pin, level):
        self.field[pin] = level
        if pin in self.callbacks and self.edges_work:
            self.callbacks[pin](0, pin, level, 0)

    def _input(self, pin, flags):
        self.outputs.pop(pin, None)
        self.flags[pin] = flags

    def _output(self, pin, level):
        self.outputs[pin] = bool(level)
        self.driven[pin].append(bool(level))

    def lgpio(self):
        def callback(_chip, pin, _edges, function):
            self.callbacks[pin] = function
            return SimpleNamespace(cancel=lambda: self.callbacks.pop(pin))

        return SimpleNamespace(
            SET_PULL_UP=32,
            SET_PULL_DOWN=64,
            SET_PULL_NONE=128,
            RISING_EDGE=1,
            FALLING_EDGE=2,
            BOTH_EDGES=3,
            gpiochip_open=lambda chip: setattr(self, "opened", chip) or 1,
            gpiochip_close=lambda _chip: None,
            gpio_free=lambda _chip, _pin: None,
            gpio_claim_input=lambda _chip, pin, flags=0: self._input(pin, flags),
            gpio_claim_alert=lambda _chip, pin, _edges, flags: self._input(pin, flags),
            gpio_claim_output=lambda _chip, pin, level=0: self._output(pin, level),
            gpio_get_mode=lambda _chip, pin: 2 if pin in self.outputs else self.flags[pin],
            gpio_read=lambda _chip, pin: self.level(pin),
            gpio_write=lambda _chip, pin, level: self._output(pin, level),
            callback=callback,
        )

    def rpi_gpio(self):
        def setup(pin, direction, pull=128, initial=False):
            self._output(pin, initial) if direction == "OUT" else self._input(pin, pull)

        words = ("IN", "OUT", "I2C", "SPI", "HARD_PWM", "SERIAL", "UNKNOWN", "BOTH", "RISING", "FALLING", "BCM")
        return SimpleNamespace(
            **{word: word for word in words},
            PUD_UP=32,
            PUD_DOWN=64,
            PUD_OFF=128,
            setmode=lambda _mode: None,
            setwarnings=lambda _on: None,
            setup=setup,
            input=self.level,
            output=self._output,
        )
