"""Says why a circuit is open, by following the contact that is open."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from station.relays.expr import TRUE, Contact, Expr, Series, closed, contacts, parts_of
from station.relays.rack import Rack

_MOST_LINES = 200
_TO_RUN = " s to run"
_WAIT = "Wait for that time to run out."


@dataclass(frozen=True)
class Phrase:
    """What a relay's position means. Text that ends in a colon goes on to the cause."""

    text: str
    when: Expr = TRUE
    timer: str = ""  # adds the time that this relay has to run


Phrases = dict[tuple[str, bool], tuple[Phrase, ...]]  # by relay and position; the first that applies is said


@dataclass
class Phrasebook:
    phrases: Phrases = field(default_factory=dict)
    selectors: set[str] = field(default_factory=set)  # choose a branch of a circuit; are not themselves a cause
    idle: set[str] = field(default_factory=set)  # nobody asks why one of these is down
    remedies: Phrases = field(default_factory=dict)  # what to do about a position


class _Reason(NamedTuple):
    text: str
    selector: bool = False
    remedy: str = ""


class Explainer:
    """Reads one settled moment."""

    def __init__(self, rack: Rack, book: Phrasebook, now_ms: int) -> None:
        self._rack, self._book, self._now_ms = rack, book, now_ms
        self._known: dict[str, _Reason | None] = {}

    def why_open(self, circuit: Expr) -> str:
        reason = self._open(circuit)
        return reason.text if reason else ""

    def remedy(self, circuit: Expr) -> str:
        """What to do about the cause that `why_open` gives, if the book knows."""
        reason = self._open(circuit)
        return reason.remedy if reason else ""

    def _closed(self, circuit: Expr) -> bool:
        return closed(circuit, self._rack.is_up)

    def _open(self, circuit: Expr) -> _Reason | None:
        if isinstance(circuit, Contact):
            return self._position(circuit.name)
        fallback = None
        for part in parts_of(circuit):
            reason = None if self._closed(part) else self._open(part)
            if reason and (isinstance(circuit, Series) or not reason.selector):
                return reason
            fallback = reason if reason and not (fallback and fallback.text) else fallback
        return fallback

    def _position(self, name: str) -> _Reason | None:
        if name in self._known:
            return self._known[name]
        self._known[name] = None  # a relay's own stick contact explains nothing
        is_up, relay = self._rack.is_up(name), self._rack.network.by_name.get(name)
        text, remedy = self._phrase(name), self._phrase(name, self._book.remedies)
        reason: _Reason | None = None
        if name in self._book.selectors:
            reason = _Reason(text, True, remedy)
        elif text and not text.endswith(":"):
            reason = _Reason(text, False, remedy or _WAIT * text.endswith(_TO_RUN))
        elif relay:
            reason = self._open(~relay.coil if is_up else relay.coil)
            if text:
                cause = reason if reason and reason.text else None
                text = f"{text} {cause.text}" if cause else text[:-1]
                reason = _Reason(text, False, (cause and cause.remedy) or remedy)
        self._known[name] = reason
        return reason

    def _phrase(self, name: str, among: Phrases | None = None) -> str:
        for phrase in (self._book.phrases if among is None else among).get((name, self._rack.is_up(name)), ()):
            if self._closed(phrase.when):
                return phrase.text + self._to_run(phrase.timer)
        return ""

    def _to_run(self, name: str) -> str:
        left_ms = self._rack.left_ms(name, self._now_ms) if name else None
        return "" if left_ms is None else f", {-(-left_ms // 1000)}{_TO_RUN}"

    def tree(self, names: Sequence[str]) -> list[str]:
        """These relays, the contacts that decide them, and so on down to the inputs. Each is told once."""
        network, lines = self._rack.network, list[str]()
        shown = set(network.pulses)
        pending = [(name, 0) for name in reversed(names)]
        while pending and len(lines) < _MOST_LINES:
            name, depth = pending.pop()
            relay, is_up = network.by_name.get(name), self._rack.is_up(name)
            is_control = relay is not None and any(c.name in network.pulses for c in contacts(relay.coil))
            if name in shown or (depth and (is_control or name in names)):
                continue
            shown.add(name)
            meaning = self._phrase(name).rstrip(":")
            if relay and relay.about and (not meaning or name in self._book.selectors):
                meaning = relay.about if is_up else f"up would mean: {relay.about}"
            position = ("down", "up")[is_up] if relay else ("off", "on")[is_up]
            timing = "" if "to run" in meaning else self._to_run(name)
            lines.append(f"{'  ' * depth}{name} is {position}{timing}{f' ({meaning})' if meaning else ''}")
            if relay and (depth == 0 or not (name in self._book.selectors or (name in self._book.idle and not is_up))):
                pending += [(c.name, depth + 1) for c in reversed(list(self._deciding(relay.coil)))]
        return lines + ["..."] * bool(pending)

    def _deciding(self, circuit: Expr) -> Iterator[Contact]:
        if isinstance(circuit, Contact):
            yield circuit
        conducts = self._closed(circuit)
        parts = [part for part in parts_of(circuit) if self._closed(part) == conducts]
        if isinstance(circuit, Series) and not conducts:
            # A branch that is not selected has nothing more to tell.
            chosen = [part for part in parts if {c.name for c in contacts(part)} <= self._book.selectors]
            parts = chosen[:1] or parts
        for part in parts:
            yield from self._deciding(part)
