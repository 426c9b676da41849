"""All that this package can do to an interlocking: look at it, and give it a control."""

from collections.abc import Mapping
from typing import Protocol

BY_REQUEST, BY_ROUTE, BY_LOCAL_ROUTE = "request", "route", "local route"
SOURCES = (BY_REQUEST, BY_ROUTE, BY_LOCAL_ROUTE)  # of the controls that it gives


class View(Protocol):
    def is_up(self, relay: str) -> bool: ...

    def has(self, relay: str) -> bool: ...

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


def is_cleared(view: View, signal: str) -> bool:
    """It shows proceed, or will without another control."""
    if view.is_up(f"{signal}.HR"):
        return True
    return any(view.has(relay) and view.is_up(relay) for relay in (f"{signal}.control.fleet", f"{signal}.route.waits"))
