"""The sheet on which the circuits are drawn: relays, terminals, controls, alarms and indications."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from station.plant.model import Plant
from station.relays.explain import Phrase, Phrasebook
from station.relays.expr import FALSE, TRUE, Contact, Expr, all_of, up, was
from station.relays.network import Network, Relay

Words = str | Sequence[Phrase]


@dataclass(frozen=True)
class Input:
    name: str
    kind: str
    owner: str
    about: str
    restrictive: bool = False  # what a dead, stale or chattering input must read
    rest: bool = False  # what it reads on a railway at rest, or when optional and not wired
    required: bool = True


@dataclass(frozen=True)
class Output:
    name: str
    kind: str
    owner: str
    about: str
    required: bool = True
    safe: bool = False  # written at start, on exit and after a breach


@dataclass(frozen=True)
class Flashing:
    """While `relay` is up the output is on for every other `half_ms`. Phases 0 and 1 alternate."""

    relay: str
    half_ms: int
    phase: int = 0


class Control(NamedTuple):
    verb: str
    name: str = ""
    option: str = ""

    def __str__(self) -> str:
        return " ".join(filter(None, self))

    @property
    def restrictive(self) -> bool:
        """It can only stop trains, so anyone may give it at any time."""
        return self.verb in ("cancel", "stop")


@dataclass(frozen=True)
class Lever:
    """What a control does: pulses the input of its own name, or sets one that stays as it is put."""

    kind: str  # what it names: "switch", "signal", ...
    permit: Expr  # open when it is refused
    accepted: str = ""  # the relay that is up in the scan that accepts the pulse
    sets: tuple[str, bool] | None = None
    sealed: bool = False  # never from the office


@dataclass(frozen=True)
class Indication:
    """One value in the state: that of the first of `choices` whose relay is up."""

    path: tuple[str, ...]
    choices: tuple[tuple[str, object], ...]
    otherwise: object
    event: str = ""  # the kind of event to record when it changes


class Count(NamedTuple):
    """Of a track between sensors."""

    unit: str
    digits: tuple[str, ...]  # their relays, the lowest first


@dataclass
class Sheet:
    plant: Plant
    relays: list[Relay] = field(default_factory=list)
    book: Phrasebook = field(default_factory=Phrasebook)
    inputs: dict[str, Input] = field(default_factory=dict)
    outputs: dict[str, Output] = field(default_factory=dict)
    input_relays: dict[str, str] = field(default_factory=dict)  # by terminal
    output_relays: dict[str, str] = field(default_factory=dict)
    flashing: dict[str, Flashing] = field(default_factory=dict)
    latches: dict[str, bool] = field(default_factory=dict)  # inputs set by controls; True: outlasts a restart
    kept_sticks: dict[str, str] = field(default_factory=dict)  # each one's recalling input
    unstored: dict[str, tuple[str, ...]] = field(default_factory=dict)  # inputs, on while none of these is on disk
    levers: dict[Control, Lever] = field(default_factory=dict)
    alarms: dict[str, str] = field(default_factory=dict)  # the text, by relay
    indications: list[Indication] = field(default_factory=list)
    counts: dict[str, Count] = field(default_factory=dict)  # by track
    countdowns: list[tuple[str, str, Expr]] = field(default_factory=list)  # title, timer, while it matters
    subjects: dict[str, list[str]] = field(default_factory=dict)  # the relays that explain a name
    _drawn: set[str] = field(default_factory=set)
    _conditions: dict[tuple[str, str], list[Expr]] = field(default_factory=dict)
    _sealed: set[tuple[str, str]] = field(default_factory=set)

    def relay(
        self, name: str, coil: Expr, about: str, *, pick_ms: int = 0, drop_ms: int = 0,
        up: Words = "", down: Words = "",
    ) -> Contact:  # fmt: skip
        """`up` and `down` are what a refusal says when this relay is in the way."""
        self.relays.append(Relay(name, coil, pick_ms, drop_ms, about=about))
        self._drawn.add(name)
        return self._worded(name, up, down)

    def has(self, relay: str) -> bool:
        """For a relay that is drawn only if some page needs it."""
        return relay in self._drawn

    def _worded(self, name: str, when_up: Words, when_down: Words) -> Contact:
        for position, words in ((True, when_up), (False, when_down)):
            if words:
                self.book.phrases[name, position] = (Phrase(words),) if isinstance(words, str) else tuple(words)
        return up(name)

    def input(self, terminal: Input, relay: str = "", *, on: Words = "", off: Words = "") -> Contact:
        self.inputs[terminal.name] = terminal
        self.input_relays[terminal.name] = relay or terminal.name
        return self._worded(relay or terminal.name, on, off)

    def output(self, terminal: Output, coil: Expr, relay: str = "", flashing: Flashing | None = None) -> Contact:
        self.outputs[terminal.name] = terminal
        self.output_relays[terminal.name] = relay or terminal.name
        if flashing:
            self.flashing[terminal.name] = flashing
        return self.relay(relay or terminal.name, coil, terminal.about)

    def own_name(self, name: str) -> str:
        """A name for one of the station's own terminals, which gives way if the user has taken it."""
        taken = (*self.plant.tracks, *self.plant.sensors, *self.plant.inputs, *self.plant.outputs)
        return f"station.{name}" if name in map(str.lower, taken) else name

    def control(self, control: Control, kind: str, permit: Expr) -> Contact:
        """A contact that closes for one scan when the control is given and `permit` allows it."""
        accepted = self.relay(f"{control} accepted", up(str(control)) & permit, "the control is accepted")
        self.levers[control] = Lever(kind, permit, accepted.name)
        self.book.selectors.add(accepted.name)
        return accepted

    def reset(self, name: str, permit: Expr = TRUE) -> Contact:
        """The contact of `reset NAME`, which everything of that name shares."""
        self.require("reset", name, permit)
        return up(f"{Control('reset', name)} accepted")

    def draw_resets(self) -> None:
        for name in [name for kind, name in self._conditions if kind == "reset"]:
            self.control(Control("reset", name), "crossing, detector, signal or track", self.conditions("reset", name))

    def kept_stick(self, name: str, picks: Expr, drops: Expr, words: str) -> Contact:
        """A stick that outlasts a restart: the core feeds its input `NAME.recalled` for the first scan."""
        recalled = self.kept_sticks[name] = f"{name}.recalled"
        self.latches[recalled] = False
        return self.relay(name, picks | (was(name) | up(recalled)) & ~drops, words, up=words)

    def latch(
        self, name: str, on: Control, off: Control, kind: str, words: str, *, kept: bool = False,
        sealed: bool = False,
    ) -> Contact:  # fmt: skip
        """An input that one control turns on and another turns off."""
        self.latches[name] = kept
        for control, value in ((on, True), (off, False)):
            self.levers[control] = Lever(kind, ~FALSE, sets=(name, value), sealed=sealed)
        return self._worded(name, words, "")

    def alarm(self, key: str, coil: Expr, text: str, pick_ms: int = 0) -> None:
        self.alarms[self.relay(f"alarm:{key}", coil, text, pick_ms=pick_ms).name] = text

    def indicate(
        self,
        path: tuple[str, ...],
        choices: Sequence[tuple[Contact, object]],
        otherwise: object,
        event: str = "",
    ) -> None:
        self.indications.append(Indication(path, tuple((c.name, value) for c, value in choices), otherwise, event))

    def remedy(self, cause: Contact, *words: str | Phrase) -> None:
        """What `explain` advises when this contact is closed, and that is why something cannot be done."""
        self.book.remedies[cause.name, cause.front] = tuple(Phrase(w) if isinstance(w, str) else w for w in words)

    def explains(self, subject: str, *relays: Contact) -> None:
        self.subjects.setdefault(subject, []).extend(relay.name for relay in relays)

    def require(self, kind: str, name: str, condition: Expr) -> None:
        """Adds a condition to another page's circuit: a signal, a section's use, or a switch's stroke."""
        if (kind, name) in self._sealed:
            raise ValueError(f"the circuit of {kind} {name} is already drawn")
        self._conditions.setdefault((kind, name), []).append(condition)

    def conditions(self, kind: str, name: str) -> Expr:
        self._sealed.add((kind, name))
        return all_of(self._conditions.get((kind, name), ()))

    def network(self, extra: Sequence[Relay] = ()) -> Network:
        pulses = [str(control) for control, lever in self.levers.items() if lever.accepted]
        return Network([*self.input_relays.values(), *self.latches], pulses, [*self.relays, *extra])
