"""What the pin layer asks of any set of pins: the Pi's header, an expander or a Modbus module."""

from collections.abc import Callable
from typing import Protocol

# Called from any thread with the terminal whose level moved, or with None for any other news.
Notify = Callable[[str | None], None]


class Bank(Protocol):
    """Its outputs are at their safe levels from the first moment. Only `close` may wait."""

    @property
    def fault(self) -> str | None:
        """What is wrong with it, if its pins cannot be trusted."""

    def read(self, pin: int) -> bool | None:
        """An input's level, or None if that is not known."""

    def watch(self, pin: int, wanted: bool) -> None:
        """Whether to report this input's edges, as it does at first."""

    def write(self, pin: int, level: bool) -> int:
        """Returns a ticket for `has_written`."""

    def has_written(self, ticket: int) -> bool: ...

    def close(self) -> None:
        """Lets go of the pins, and leaves the outputs at the levels last asked for if it can."""
