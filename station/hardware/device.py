"""All that the rest of the program knows of any device.

A `Device` is what the station file says of one. Opening it gives a `Bank`, which is what the scan works. Its
`Counterpart` stands in for the real thing at the far end of the cable, so that the real driver can be tried.
"""

import threading
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from station.hardware.model import Pin, Wire
from station.link.mqtt.settings import MqttSettings
from station.plan.table import Table

# Called from any thread with the terminal whose level moved, or with None for any other news.
Notify = Callable[[str | None], None]
# Called from any thread with an input's new level and the time in seconds, or with None if an edge was lost.
Edge = Callable[[bool | None, float], None]
Cables = dict[str, Any]  # whatever the devices on one cable share while they are open, by the cable's name


class Bank(ABC):
    """Its outputs are at their safe levels from the first moment. Only `wait_until_read` and `close` may wait."""

    has_edges = True  # whether it notifies every change of an input; if not, the scan looks more often

    @property
    @abstractmethod
    def fault(self) -> str | None:
        """What is wrong with it, in words that follow its name, if its pins cannot be trusted."""

    @property
    def after_closing(self) -> Sequence[str]:
        """Sentences on what becomes of its outputs, if they do not stay as they were left."""
        return ()

    def start(self) -> None:
        """Called once every bank is open."""
        return

    def wait_until_read(self) -> None:
        """The first scan should find the switches as they lie (rule 4), but a dead device stops nothing."""
        return

    @abstractmethod
    def read(self, wire: Wire) -> bool | None:
        """An input's level, or None unless that is known and fresh."""

    def watch(self, wire: Wire, wanted: bool) -> None:
        """Whether to notify this input's edges, as it does at first. It matters if they can come in a flood."""
        return

    def follow(self, wire: Wire, edge: Edge) -> bool:
        """Tells each edge of this input, in order, until `watch` turns that off. False if it can only notify."""
        return False

    @abstractmethod
    def write(self, wire: Wire, level: bool) -> int:
        """Returns a ticket for `has_written`."""

    def pulse(self, wire: Wire) -> int | None:
        """Has the device itself switch the output on, and off again after `wire.pulse_ms`. Returns a ticket.

        A pulse is sent once and promptly, or never: it is not repeated, nor kept for a device that is away. The
        ticket of one that was not sent never counts as written. None says that the device cannot time a pulse, and
        it is then given two `write`s, the second from another thread, though never two at once.
        """
        return None

    def position(self, wire: Wire, width_us: int | None) -> int:
        """Sends a servo pulses of this width, or none at all, and returns a ticket. Only the latest matters.

        A servo starts at `wire.safe_width_us`. It is swept by being given a new width every 20 ms.
        """
        raise NotImplementedError(f"{wire.name} is not on one of its device's servo_pins")

    def stop_trains(self) -> None:
        """A train has overrun, or the station has latched safe. Few devices can do anything about that."""
        return

    @abstractmethod
    def has_written(self, ticket: int) -> bool: ...

    @abstractmethod
    def close(self) -> None:
        """Lets go of the pins, and leaves the outputs at the levels last asked for if it can."""


@dataclass(frozen=True)
class Terminals(ABC):
    """Anything that has pins: a device, or the Pi's own header."""

    name: str
    has_bias: ClassVar[bool] = False  # whether its inputs have pull resistors; if not, see `idles_high`
    idles_high: ClassVar[bool] = False  # whether an input with no bias to set reads high with its wire off
    high_means: ClassVar[str] = ""  # what passes for a high level, on a device that tells of no voltages
    starts_high: ClassVar[bool] = False  # its outputs, until they are first written

    @property
    @abstractmethod
    def title(self) -> str:
        """What an alarm calls it."""

    @property
    @abstractmethod
    def extra(self) -> str | None:
        """The extra in pyproject.toml that has its library. Import that only in `open`."""

    @abstractmethod
    def parse_pin(self, word: str, is_input: bool) -> Pin:
        """From what follows the device's name and a dot. Raises `WordingError` unless the pin can do the job."""

    @abstractmethod
    def pin_name(self, pin: Pin, is_input: bool) -> str:
        """In full, as the station file writes it."""

    @abstractmethod
    def spare_pins(self, is_input: bool) -> Sequence[Pin]:
        """Those that `--assign` may hand out, best first."""

    @property
    def servo_pins(self) -> Sequence[Pin]:
        """The outputs that can work a servo, best first. Its bank then has `position`."""
        return ()

    def pins_for(self, wire: Wire) -> Sequence[Pin]:
        """Those that `--assign` may give this terminal, best first."""
        return self.servo_pins if wire.servo else self.spare_pins(wire.is_input)

    def may_share(self, wire: Wire, other: Wire) -> bool:
        """Whether these two terminals can have one pin."""
        return False

    def takes_aspects(self, pin: Pin) -> bool:
        """Whether this pin is a signal decoder, which is sent a number from its wires' `aspects`."""
        return False

    def sample_ms(self, devices: Iterable["Device"]) -> int:
        """The longest time between two looks at an input, with these devices at work. 0 if every edge is seen."""
        return 0

    @abstractmethod
    def check(self, wire: Wire, table: Table, key: str) -> None:
        """Reports at that key whatever is wrong or unwise in wiring a terminal so."""

    @abstractmethod
    def place_of(self, wire: Wire) -> str:
        """What a program must have to itself to use this wire."""

    @abstractmethod
    def open(self, wires: list[Wire], notify: Notify, cables: Cables) -> Bank: ...


@dataclass(frozen=True)
class Device(Terminals):
    """One of `[hardware.devices]`. Its fields are kept for `station safe`, so they are plain and never renamed."""

    kind: ClassVar[str]
    board: ClassVar[str]  # what to ask for in a shop
    example: ClassVar[str] = ""  # its keys that have no default, as TOML
    size_is_known: ClassVar[bool] = True  # whether every device of the kind has all of its `spare_pins`
    warns_of_holding: ClassVar[bool] = False  # whether `review` says what its outputs do when the station dies

    @classmethod
    @abstractmethod
    def from_table(cls, name: str, table: Table) -> Self:
        """Records its errors in the table."""

    @classmethod
    def to_buy(cls, like: Self | None, wires: Sequence[Wire]) -> Iterable[str]:
        """The keys of each one that `--assign` might add for these terminals, beside one that the file has."""
        return [cls.example]

    @property
    @abstractmethod
    def cable(self) -> str:
        """Devices on one cable take turns."""

    @property
    def cable_settings(self) -> dict[str, object]:
        """The keys that devices on one cable must agree in."""
        return {}

    @property
    @abstractmethod
    def place(self) -> str:
        """Its cable, and its address there."""

    @property
    def header_pins(self) -> dict[int, str]:
        """The Pi's own pins that its bus takes, and what to call that bus."""
        return {}

    @property
    def title(self) -> str:
        return f"device {self.name} ({self.place})"

    @property
    def is_used_unwired(self) -> bool:
        """Whether it has work to do even with no terminal on it."""
        return False

    def place_of(self, wire: Wire) -> str:
        return self.place

    def through(self, settings: MqttSettings) -> Self:
        """As it is when the station uses this broker."""
        return self

    def review(self, wires: list[Wire], table: Table) -> None:
        """Reports in its own table whatever is wrong or unwise in its wires taken together."""
        return

    def check_start(self, wire: Wire, table: Table, key: str) -> None:
        if not (wire.is_input or wire.safe or wire.servo) and wire.active_high == self.starts_high:
            how = 'on when its pin is low, and write active = "low"' if self.starts_high else "on when its pin is high"
            table.warn(key, f"{wire.name} is on while {self.name} starts", f"Wire it to be {how}.")

    @abstractmethod
    def simulate(self) -> "Counterpart": ...


class Counterpart(ABC):
    """A model of the real thing, which speaks its protocol."""

    shows_reset: ClassVar[bool] = True  # whether its driver has any way to tell

    def __init__(self, device: Device) -> None:
        self.device = device  # the one to open: it is as the file says, but at this model's address
        self.field: dict[Pin, bool] = {}  # the level that something outside puts on each input
        self.driven: dict[Pin, list[bool]] = defaultdict(list)  # every level that each output has been given
        self.answers = True
        self.garbles = False  # not every model heeds it: I2C and Modbus have checks of their own
        self.awake = threading.Event()  # while this is cleared its answers are held back, and then come late
        self.awake.set()

    def put(self, pin: Pin, level: bool) -> None:
        """Puts a level on an input."""
        self.field[pin] = level

    @abstractmethod
    def level(self, pin: Pin) -> bool:
        """Of an output."""

    @abstractmethod
    def reset(self) -> None:
        """As when its power dips: it forgets all that it was told, and says nothing of it."""

    @abstractmethod
    def close(self) -> None: ...
