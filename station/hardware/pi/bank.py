"""A bank of pins that are read and written at once, through a GPIO library or its mock."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Protocol

from station.hardware.device import Bank, Edge, Notify
from station.hardware.model import Wire


class Lines(Protocol):
    """One library's hold on some pins. Each library raises errors of its own."""

    has_edges: bool

    def claim(self, wire: Wire) -> None:
        """An output goes straight to its safe level, and is never an input on the way."""

    def read(self, wire: Wire) -> bool: ...

    def write(self, wire: Wire, level: bool) -> None: ...

    def watch(self, wire: Wire, moved: Callable[[], None] | None) -> None:
        """`moved` is called on any thread at each edge."""

    def follow(self, wire: Wire, edge: Edge) -> None:
        """The same, with the level and time of each edge. The edges of all such pins come in order."""

    def close(self) -> None:
        """Lets go, and changes no pin's direction, level or pull."""


class Servos(Protocol):
    def position(self, wire: Wire, width_us: int | None) -> None: ...


class Unclaimed(Exception):
    def __init__(self, failures: dict[Wire, Exception]) -> None:
        self.failures = failures


class LineBank(Bank):
    servos: Servos  # for whoever opens it to supply, if it has any

    def __init__(self, lines: Lines, wires: Iterable[Wire], notify: Notify, afterwards: Sequence[str] = ()) -> None:
        """Raises `Unclaimed` if any pin cannot be had, but not before it has made every other output safe."""
        self.has_edges = lines.has_edges
        self._lines, self._notify, self._afterwards = lines, notify, afterwards
        self._unreadable: dict[str, str] = {}
        failures: dict[Wire, Exception] = {}
        # Break before make. A motor's power, which a crash may have left on, goes off before its steering is touched.
        for wire in sorted((w for w in wires if not w.servo), key=lambda w: (w.is_input, w.safe, bool(w.power))):
            if any(failed.name == wire.power for failed in failures):
                continue
            try:
                lines.claim(wire)
                if wire.is_input:
                    self.watch(wire, True)
            except Exception as error:
                failures[wire] = error
        if failures:
            lines.close()
            raise Unclaimed(failures)

    @property
    def fault(self) -> str | None:
        return next(iter(self._unreadable.values()), None)

    @property
    def after_closing(self) -> Sequence[str]:
        return self._afterwards

    def read(self, wire: Wire) -> bool | None:
        try:
            level = self._lines.read(wire)
        except Exception as error:
            self._unreadable[wire.name] = f"cannot be read at GPIO{wire.pin} ({wire.name}): {error}"
            return None
        if self._unreadable:
            self._unreadable.pop(wire.name, None)
        return level

    def watch(self, wire: Wire, wanted: bool) -> None:
        self._lines.watch(wire, partial(self._notify, wire.name) if wanted else None)

    def follow(self, wire: Wire, edge: Edge) -> bool:
        self._lines.follow(wire, edge)
        return self.has_edges

    def write(self, wire: Wire, level: bool) -> int:
        self._lines.write(wire, level)
        return 0

    def position(self, wire: Wire, width_us: int | None) -> int:
        self.servos.position(wire, width_us)
        return 0

    def has_written(self, ticket: int) -> bool:
        return True

    def close(self) -> None:
        self._lines.close()
