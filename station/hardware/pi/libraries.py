"""The three GPIO libraries, each behind the same few calls.

They are used directly. gpiozero's pins make every line an input before they make it an output, which lets a relay
chatter at each start, and float it again when they close.
"""

import contextlib
import importlib
import os
import select
import struct
import tempfile
import threading
from collections.abc import Callable
from typing import Any

from station.hardware.device import Edge
from station.hardware.model import Bias, Pin, Wire
from station.hardware.pi.chip import Chip

_MEMORY = "/dev/shm"
_EVENT = struct.Struct("=QI8xI24x")  # gpio_v2_line_event: its time in nanoseconds, its kind, and its number on the line
_RISING = 1
_SENSOR_EVENTS = 1024  # the most that the kernel will hold
_MOST_DRAINS = 16


def _bias(wire: Wire) -> Bias:
    """An output is pulled toward its safe level too, since that outlasts a kernel that lets go of it."""
    return wire.bias if wire.is_input else "up" if wire.safe_level else "down"


class Gpiod:
    """The kernel's own interface. Its thread sleeps until there is an edge."""

    has_edges = True

    def __init__(self, chip: Chip) -> None:
        self._gpiod = gpiod = importlib.import_module("gpiod")
        if not hasattr(gpiod, "request_lines"):
            raise ImportError("it is older than version 2")
        self._line = line = importlib.import_module("gpiod.line")
        self._biases = {"up": line.Bias.PULL_UP, "down": line.Bias.PULL_DOWN, "none": line.Bias.DISABLED}
        self._values = (line.Value.INACTIVE, line.Value.ACTIVE)
        self._path = str(chip.path)
        self._requests: dict[Pin, Any] = {}  # one for each pin, so that a busy pin costs no other
        self._moved: dict[int, Callable[[], None]] = {}  # by the request's descriptor
        self._followed: dict[int, Edge] = {}
        self._numbers: dict[int, int] = {}  # of the last event
        self._edges, self._closing = select.epoll(), os.eventfd(0)
        self._edges.register(self._closing, select.EPOLLIN)
        self._thread = threading.Thread(target=self._listen, name="edges", daemon=True)
        self._thread.start()

    def claim(self, wire: Wire) -> None:
        self._requests[wire.pin] = self._gpiod.request_lines(
            self._path, self._config(wire), "fieldstation", _SENSOR_EVENTS if wire.kind == "sensor" else None
        )

    def read(self, wire: Wire) -> bool:
        return self._requests[wire.pin].get_value(wire.pin) is self._values[True]

    def write(self, wire: Wire, level: bool) -> None:
        self._requests[wire.pin].set_value(wire.pin, self._values[level])

    def watch(self, wire: Wire, moved: Callable[[], None] | None) -> None:
        request = self._requests[wire.pin]
        request.reconfigure_lines(self._config(wire, edges=moved is not None))
        if moved and request.fd not in self._moved:
            self._moved[request.fd] = moved
            self._edges.register(request.fd, select.EPOLLIN)

    def follow(self, wire: Wire, edge: Edge) -> None:
        self._followed[self._requests[wire.pin].fd] = edge
        self.watch(wire, lambda: None)

    def close(self) -> None:
        if not self._edges.closed:
            os.eventfd_write(self._closing, 1)
            self._thread.join()
            self._edges.close()
            os.close(self._closing)
            for request in self._requests.values():
                request.release()

    def _config(self, wire: Wire, edges: bool = False) -> dict[Pin, Any]:
        line = self._line
        settings = self._gpiod.LineSettings(
            direction=line.Direction.INPUT if wire.is_input else line.Direction.OUTPUT,
            edge_detection=line.Edge.BOTH if edges else line.Edge.NONE,
            bias=self._biases[_bias(wire)],
            output_value=self._values[wire.safe_level],
        )
        return {wire.pin: settings}

    def _listen(self) -> None:
        # A request is not safe to share between threads, so this one takes the events from its descriptor.
        while self._closing not in (ready := dict(self._edges.poll())):
            events = [event for descriptor in ready for event in self._take(descriptor)]
            # Each pin has its own queue. Their events can be put in order only once all are empty.
            for _ in range(_MOST_DRAINS if events else 0):
                if not (more := [descriptor for descriptor, _ in self._edges.poll(0) if descriptor in self._followed]):
                    break
                events += (event for descriptor in more for event in self._take(descriptor))
            for at_ns, kind, number, descriptor in sorted(events):
                dropped = number > self._numbers.get(descriptor, number) + 1
                self._numbers[descriptor] = number
                self._followed[descriptor](None if dropped else kind == _RISING, at_ns / 1e9)

    def _take(self, descriptor: int) -> list[tuple[int, int, int, int]]:
        """The events of a pin that is followed. Of any other it is only told that there were some."""
        try:
            data = os.read(descriptor, _SENSOR_EVENTS * _EVENT.size)
        except OSError:  # the chip has gone, as the next read of the level will say
            self._edges.unregister(descriptor)
            data = b""
        if descriptor in self._followed:
            return [(at_ns, kind, number, descriptor) for at_ns, kind, number in _EVENT.iter_unpack(data)]
        self._moved[descriptor]()
        return []


class Lgpio:
    """Its thread looks for edges 2,000 times a second, which costs about 3% of a core."""

    has_edges = True

    def __init__(self, chip: Chip) -> None:
        self._lgpio = lgpio = _import_lgpio()
        self._biases = {"up": lgpio.SET_PULL_UP, "down": lgpio.SET_PULL_DOWN, "none": lgpio.SET_PULL_NONE}
        self._chip = lgpio.gpiochip_open(chip.number)
        self._callbacks: dict[Pin, Any] = {}

    def claim(self, wire: Wire) -> None:
        if wire.is_input:
            self._lgpio.gpio_claim_input(self._chip, wire.pin, self._biases[wire.bias])
        else:
            self._lgpio.gpio_claim_output(self._chip, wire.pin, int(wire.safe_level), self._biases[_bias(wire)])

    def read(self, wire: Wire) -> bool:
        return bool(self._lgpio.gpio_read(self._chip, wire.pin))

    def write(self, wire: Wire, level: bool) -> None:
        self._lgpio.gpio_write(self._chip, wire.pin, int(level))

    def watch(self, wire: Wire, moved: Callable[[], None] | None) -> None:
        self._alert(wire, None if moved is None else lambda *_: moved())

    def follow(self, wire: Wire, edge: Edge) -> None:
        self._alert(wire, lambda _chip, _pin, level, at_ns: edge(bool(level), at_ns / 1e9))

    def _alert(self, wire: Wire, moved: Callable[..., None] | None) -> None:
        lgpio = self._lgpio
        if callback := self._callbacks.pop(wire.pin, None):
            callback.cancel()
        if moved is None:
            self.claim(wire)
            return
        lgpio.gpio_claim_alert(self._chip, wire.pin, lgpio.BOTH_EDGES, self._biases[wire.bias])
        self._callbacks[wire.pin] = lgpio.callback(self._chip, wire.pin, lgpio.BOTH_EDGES, moved)

    def close(self) -> None:
        while self._callbacks:
            self._callbacks.popitem()[1].cancel()
        chip, self._chip = self._chip, None
        if chip is not None:
            self._lgpio.gpiochip_close(chip)


def _import_lgpio() -> Any:
    # Importing lgpio makes a pipe in the working directory, and fails if it cannot.
    # It goes in memory, so that a full or read-only card stops neither a start nor `station safe`.
    in_memory = _MEMORY if os.access(_MEMORY, os.W_OK) else None
    with tempfile.TemporaryDirectory(dir=in_memory) as folder, contextlib.ExitStack() as undo:
        with contextlib.suppress(OSError):  # under sudo -u, the working directory may be closed to us
            here = os.open(".", os.O_PATH)
            undo.callback(os.close, here)
            undo.callback(os.fchdir, here)
        os.chdir(folder)
        return importlib.import_module("lgpio")


class RpiGpio:
    """It writes the chip's registers behind the kernel's back, so its outputs stay as they are left.

    Its edge detection fails on kernels from 6.6, so these pins are only polled.
    """

    has_edges = False

    def __init__(self, chip: Chip) -> None:
        self._gpio = gpio = importlib.import_module("RPi.GPIO")
        self._biases = {"up": gpio.PUD_UP, "down": gpio.PUD_DOWN, "none": gpio.PUD_OFF}
        self._chip = chip
        gpio.setmode(gpio.BCM)
        gpio.setwarnings(False)

    def claim(self, wire: Wire) -> None:
        if self._chip.holder(wire.number):  # it would take the pin regardless, and then two would drive it
            raise OSError("it is busy")
        if wire.is_input:
            self._gpio.setup(wire.pin, self._gpio.IN, pull_up_down=self._biases[wire.bias])
        else:
            self._gpio.setup(wire.pin, self._gpio.OUT, initial=int(wire.safe_level))

    def read(self, wire: Wire) -> bool:
        return bool(self._gpio.input(wire.pin))

    def write(self, wire: Wire, level: bool) -> None:
        self._gpio.output(wire.pin, int(level))

    def watch(self, wire: Wire, moved: Callable[[], None] | None) -> None:
        return

    def follow(self, wire: Wire, edge: Edge) -> None:
        return

    def close(self) -> None:
        """Its own clean-up would float the outputs, and so put out the stop lamps."""
