"""A model of the Pi's header, beneath the three GPIO libraries."""

import os
import struct
import time
from collections import defaultdict
from importlib.machinery import ModuleSpec
from itertools import count
from pathlib import Path
from types import SimpleNamespace

from station.hardware.pi.chip import Chip

UP, DOWN, NO_PULL = 32, 64, 128


class Header:
    """The calls that are made of gpiod, lgpio and RPi.GPIO. `make test-pi` runs the real ones."""

    def __init__(self):
        self.field, self.outputs, self.pulls, self.callbacks = {}, {}, {}, {}
        self.driven = defaultdict(list)  # every level that each output was given, and None if it was made an input
        self.holders = {}  # of pins that some other program has
        self.answers, self.opened, self.label, self.keeps_outputs = True, None, "pinctrl-bcm2711", True

    def chip(self):
        kernel = {"holder": lambda _, pin: self.holders.get(pin), "keeps_outputs": self.keeps_outputs}
        return type("Chip", (Chip,), kernel)(Path("/dev/gpiochip4"), self.label)

    def level(self, pin):
        if not self.answers:
            raise OSError("the chip has gone")
        return self.outputs.get(pin, self.field.get(pin, self.pulls.get(pin) == UP))

    def drive(self, pin, level):
        self.field[pin] = level
        if pin in self.callbacks:
            self.callbacks[pin](0, pin, level, time.monotonic_ns())

    def _claim(self, pin, pull, level=None):
        if pin in self.holders:
            raise OSError("GPIO busy")
        self.pulls[pin] = pull
        self.outputs.pop(pin, None)
        self.driven[pin].append(None) if level is None else self._output(pin, level)

    def _output(self, pin, level):
        self.outputs[pin] = bool(level)
        self.driven[pin].append(bool(level))

    def gpiod(self):
        """In place of `gpiod.request_lines`. The settings are the real library's."""
        from gpiod.line import Bias, Direction, Edge, Value

        def request_lines(path, config, consumer, event_buffer_size=None):
            self.opened, (pin,) = int(path[-1]), config

            def configure(config):
                settings = config[pin]
                pull = {Bias.PULL_UP: UP, Bias.PULL_DOWN: DOWN, Bias.DISABLED: NO_PULL}[settings.bias]
                is_output = settings.direction == Direction.OUTPUT
                self._claim(pin, pull, settings.output_value == Value.ACTIVE if is_output else None)
                self.callbacks.pop(pin, None)
                if settings.edge_detection == Edge.BOTH:
                    self.callbacks[pin] = tell

            def tell(_chip, _pin, level, at_ns):
                """As a struct gpio_v2_line_event."""
                os.write(kernel, struct.pack("=QIIII24x", at_ns, 1 if level else 2, pin, *[next(numbers)] * 2))

            (events, kernel), numbers = os.pipe(), count(1)
            configure(config)
            return SimpleNamespace(
                fd=events,
                reconfigure_lines=configure,
                get_value=lambda pin: Value(self.level(pin)),
                set_value=lambda pin, value: self._output(pin, value == Value.ACTIVE),
                release=lambda: (self.callbacks.pop(pin, None), os.close(events), os.close(kernel)),
            )

        return request_lines

    def lgpio(self):
        def callback(_chip, pin, _edges, function):
            self.callbacks[pin] = function
            return SimpleNamespace(cancel=lambda: self.callbacks.pop(pin))

        return SimpleNamespace(
            __spec__=ModuleSpec("lgpio", None),
            SET_PULL_UP=UP,
            SET_PULL_DOWN=DOWN,
            SET_PULL_NONE=NO_PULL,
            BOTH_EDGES=3,
            gpiochip_open=lambda chip: setattr(self, "opened", chip) or 1,
            gpiochip_close=lambda _chip: None,
            gpio_claim_input=lambda _chip, pin, pull: self._claim(pin, pull),
            gpio_claim_alert=lambda _chip, pin, _edges, pull: self._claim(pin, pull),
            gpio_claim_output=lambda _chip, pin, level, pull: self._claim(pin, pull, level),
            gpio_read=lambda _chip, pin: self.level(pin),
            gpio_write=lambda _chip, pin, level: self._output(pin, level),
            callback=callback,
        )

    def rpi_gpio(self):
        def setup(pin, direction, pull_up_down=NO_PULL, initial=None):
            self.holders.pop(pin, None)  # it does not ask the kernel
            self._claim(pin, pull_up_down, initial if direction == "OUT" else None)

        return SimpleNamespace(
            **{word: word for word in ("IN", "OUT", "BCM")},
            PUD_UP=UP,
            PUD_DOWN=DOWN,
            PUD_OFF=NO_PULL,
            setmode=lambda _mode: None,
            setwarnings=lambda _on: None,
            setup=setup,
            input=self.level,
            output=self._output,
        )
