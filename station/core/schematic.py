"""All that the core needs to work a station, as plain data: the relays, and what each of them means.

A record stores this, so a later release can replay it whatever circuits and names that release would draw. So it
is a stored format. A new field needs a default under which an older schematic behaves as it did. Any other change,
here or in how the core acts on it, needs a new FORMAT and a way to go on reading this one.
"""

from functools import cached_property
from typing import Any

from msgspec import Struct

from station.relays.explain import Phrase, Phrasebook
from station.relays.expr import Expr
from station.relays.network import Network

FORMAT = 1

Place = tuple[str, ...]  # the keys that lead to one value in the state
Headings = dict[str, Expr]  # each holds while its circuit is closed


class _Part(Struct, frozen=True, forbid_unknown_fields=True):
    """What a later release has added is refused, not ignored: the replay could be wrong without it."""


class InputTerminal(_Part, frozen=True):
    relay: str
    kind: str
    restrictive: bool


class Flasher(_Part, frozen=True):
    relay: str
    half_ms: int
    phase: int


class OutputTerminal(_Part, frozen=True):
    relay: str
    kind: str
    safe: bool
    flasher: Flasher | None


class Action(_Part, frozen=True):
    """What a control does: pulses the input of its own name, or sets one that stays as it is put."""

    permit: Expr  # open when it is refused
    accepted: str  # the relay that is up in the scan that accepts the pulse
    sets: tuple[str, bool] | None
    restrictive: bool  # anyone may give it at any time
    sealed: bool  # never from the office
    barred: Phrase | None  # why it is refused at the station, and when
    clears: tuple[str, ...]  # alarms from outside the network


class CodeButton(_Part, frozen=True):
    """The emergency panel's. A press gives in turn each control whose circuit is then closed."""

    button: str
    key: str
    controls: tuple[tuple[str, Expr], ...]


class Reading(_Part, frozen=True):
    """The value of the first of `choices` whose relay is up."""

    place: Place
    choices: tuple[tuple[str, Any], ...]
    otherwise: Any
    event: str = ""  # the kind of event to record when it changes


class Branch(_Part, frozen=True):
    """One way on from a fork."""

    lined: Expr
    track: str
    onward: int  # the next fork's number


class RouteReading(_Part, frozen=True):
    locked: str
    fork: int
    readings: tuple[Reading, ...]


class Passing(_Part, frozen=True):
    """A train is reported when `clear` drops with `reported` up. The first clue that holds gives its heading."""

    clear: str
    reported: str
    clues: tuple[Headings, ...]


class WarningTime(_Part, frozen=True):
    """What is timed at a crossing, and the alarms for too little."""

    warning: str
    gates_down: str | None
    islands: dict[str, str]  # each one's relay, up while it is clear
    least_warning_ms: int
    least_gates_down_ms: int
    alarms: tuple[str, str]  # for a short warning, and for late gates


class Headline(_Part, frozen=True):
    """Opens an explanation while `when` is closed. The text goes on to a value, or to why a relay is down."""

    when: Expr
    text: str
    value: Place = ()
    why_down: str = ""
    otherwise: str = ""  # if no contact gives a reason
    remedy: str = ""  # for that


class Schematic(_Part, frozen=True, dict=True):
    station: str
    checksum: str
    network: Network
    claims: dict[str, str]  # the breach, by the relay that picks for it
    watcher: tuple[str, ...]  # the claims' own relays, which are never explained

    inputs: dict[str, InputTerminal]
    outputs: dict[str, OutputTerminal]
    alarm_lamp: str  # the one output that no relay drives
    kept: dict[str, str]  # what outlasts a restart, and the input that is fed for it
    recalls: tuple[str, ...]  # of those inputs, the ones that are fed for the first scan only

    controls: dict[str, Action]
    local: str  # the relay that is up in local control
    code: CodeButton | None

    alarms: dict[str, tuple[str, str]]  # the key and the text, by relay
    readings: tuple[Reading, ...]
    forks: tuple[tuple[Branch, ...], ...]
    routes: dict[str, RouteReading]  # by signal
    locks: dict[str, tuple[str, Headings]]  # by track: the relay that is up while it is locked, and which way
    countdowns: tuple[tuple[str, str, Expr], ...]  # title, timer, while it matters
    out_of_service: dict[str, str]  # the name to list, by what is kept for it
    safe_state: tuple[tuple[Place, Any], ...]  # what the railway sees after a breach
    passings: dict[str, Passing]  # by track
    crossings: dict[str, WarningTime]

    subjects: dict[str, tuple[str, ...]]  # the relays that explain a name
    headlines: dict[str, tuple[Headline, ...]]
    phrases: tuple[tuple[str, bool, tuple[Phrase, ...]], ...]  # relay, position, what that means
    selectors: tuple[str, ...]
    idle: tuple[str, ...]
    former_names: dict[str, str] = {}  # the relays that earlier releases named otherwise
    remedies: tuple[tuple[str, bool, tuple[Phrase, ...]], ...] = ()  # relay, position, what to do about it
    counts: dict[str, tuple[str, tuple[str, ...]]] = {}  # by track: what is counted, and the digits, the lowest first

    @cached_property
    def reading_at(self) -> dict[Place, Reading]:
        return {reading.place: reading for reading in self.readings}

    @cached_property
    def book(self) -> Phrasebook:
        phrases = {(relay, position): words for relay, position, words in self.phrases}
        remedies = {(relay, position): words for relay, position, words in self.remedies}
        return Phrasebook(phrases, set(self.selectors), set(self.idle), remedies)
