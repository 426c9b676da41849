"""Events in words, safe to print: a control's text is whatever its sender chose."""

from datetime import datetime
from typing import Protocol


class Told(Protocol):
    @property
    def kind(self) -> str: ...
    @property
    def name(self) -> str: ...
    @property
    def value(self) -> str: ...
    @property
    def detail(self) -> str: ...


def event_line(event: Told) -> str:
    if event.kind in ("control", "refusal"):
        line = f'{event.kind} "{event.name}" from {event.value}'
    else:
        kind = "" if event.kind in ("service", event.name) else event.kind  # the name says it already
        line = " ".join(filter(None, (kind, event.name, event.value)))
    return printable(f"{line}: {event.detail}" if event.detail else line)


def shown(wall_ms: int) -> str:
    return f"{datetime.fromtimestamp(wall_ms // 1000):%Y-%m-%d %H:%M:%S}.{wall_ms % 1000:03}"


def printable(text: str) -> str:
    """With anything that could steer a terminal, or forge a line, spelt out."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def cell(text: str) -> str:
    """For CSV: a spreadsheet must not take it for a formula."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
