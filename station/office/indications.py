"""A station's state as far as the office uses it. It comes from the broker, so every field is checked."""

from collections.abc import Iterator
from typing import Annotated, Any

import msgspec
from msgspec import Meta, Struct

from station.plan.graph import Heading

Word = Annotated[str, Meta(max_length=200)]


class SwitchState(Struct):
    position: Word
    motor: Word = "off"
    locked: bool = True
    lock: Word | None = None


class CrossingState(Struct):
    warning: bool
    gates: Word | None = None
    arms: Word | None = None
    cut_out: bool = False
    last_warning_s: float | None = None


class RouteState(Struct):
    tracks: list[Word]
    state: Word
    fleet: bool = False
    call_on: bool = False


class BlockState(Struct):
    direction: Heading | None = None
    clear: bool = False
    line: bool = True


class CountState(Struct):
    known: bool
    count: Annotated[int, Meta(ge=0, le=2**20)] = 0
    of: Word = "trains"


class State(Struct):
    """It leaves out `seq` and `token`, so a repeated state compares equal, and no token reaches a browser."""

    tracks: dict[Word, Word]
    signals: dict[Word, Word]
    switches: dict[Word, SwitchState]
    crossings: dict[Word, CrossingState] = {}
    routes: dict[Word, RouteState] = {}
    locks: dict[Word, Word] = {}
    overlaps: dict[Word, Word] = {}
    variants: dict[Word, Word] = {}
    indicators: dict[Word, dict[Word, bool]] = {}
    reads: dict[Word, Word] = {}  # the office works these two out, from the plan
    lamps: dict[Word, dict[Word, Word]] = {}
    blocks: dict[Word, BlockState] = {}
    detectors: dict[Word, Word] = {}
    counts: dict[Word, CountState] = {}
    sensors: dict[Word, Word] = {}
    broken_rails: dict[Word, bool] = {}
    relays: dict[Word, bool] = {}
    time_running: dict[Word, float] = {}
    lining: dict[Word, Word] = {}
    not_lined: dict[Word, str] = {}
    waiting: list[Word] = []
    out_of_service: list[Word] = []
    alarms: dict[Word, str] = {}
    breach: str | None = None
    power: bool = True
    mode: Word = "office"
    run: Word = ""
    passings: Annotated[int, Meta(ge=0, le=2**62)] = 0


def read_state(heard: dict[str, Any] | None) -> State | None:
    try:
        return msgspec.convert(heard, State)
    except msgspec.ValidationError:
        return None


def _track(state: State, name: str) -> str | None:
    return "not known" if name in state.counts and not state.counts[name].known else state.tracks.get(name)


def changes(old: State, new: State) -> Iterator[tuple[str, str]]:
    """The kind and the text of each event between two states."""
    if old.run != new.run:
        yield "link", "the station restarted"
    if old.mode != new.mode:
        yield "mode", f"under {new.mode} control"
    for name in new.tracks:
        if _track(old, name) != _track(new, name):
            yield "track", f"{name} {_track(new, name)}"
    for name, switch in new.switches.items():
        if name not in old.switches or old.switches[name].position != switch.position:
            yield "switch", f"switch {name} {switch.position if switch.motor == 'off' else 'moving'}"
        if name in old.switches and old.switches[name].lock != switch.lock:
            yield "lock", f"switch {name} {switch.lock}"
    for name, value in new.signals.items():
        if old.signals.get(name) != value:
            yield "signal", f"signal {name} {value}"
    for name, block in new.blocks.items():
        if block.direction and old.blocks.get(name, BlockState()).direction != block.direction:
            yield "traffic", f"{name} traffic {block.direction}"
    for name, up in new.relays.items():
        if old.relays.get(name) != up:
            yield "relay", f"{name} {'up' if up else 'down'}"
    for name, crossing in new.crossings.items():
        if name not in old.crossings or old.crossings[name].warning != crossing.warning:
            yield "crossing", f"{name} {'warning' if crossing.warning else 'idle'}"
