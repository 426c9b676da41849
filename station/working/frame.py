"""All that this package can do to an interlocking: look at it, and give it a control."""

from collections.abc import Callable, Iterable, Mapping
from typing import Protocol

BY_REQUEST, BY_ROUTE, BY_LOCAL_ROUTE = "request", "route", "local route"
SOURCES = (BY_REQUEST, BY_ROUTE, BY_LOCAL_ROUTE)  # of the controls that it gives


class View(Protocol):
    def is_up(self, relay: str) -> bool: ...

    def has(self, relay: str) -> bool: ...

    def reader(self, relays: Iterable[str]) -> Callable[[], tuple[bool, ...]]:
        """A fast way to read the same relays again and again."""

    def motor(self, switch: str) -> object:
        """The position toward which it is moving, or "off"."""

    def permits(self, control: str) -> bool: ...

    def why_not(self, control: str) -> str: ...

    def supposing(self, relays: Mapping[str, bool]) -> "View":
        """A copy in which these relays stand so. Nothing real moves."""


class Frame(View, Protocol):
    def give(self, control: str, source: str) -> str:
        """The reason if it is refused."""

    def note(self, kind: str, name: str, value: str, detail: str = "") -> None:
        """For the record."""


def clearing(view: View, signal: str) -> list[str]:
    """While one of these relays is up the signal shows proceed, or will without another control."""
    return [relay for tag in ("HR", "control.fleet", "route.waits") if view.has(relay := f"{signal}.{tag}")]
