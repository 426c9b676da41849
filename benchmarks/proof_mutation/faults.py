"""The three sorts of fault: a slip in the source, a timer set wrong, and a broken contact."""

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from types import CodeType

from benchmarks.mutation.mutants import mutants_of
from benchmarks.proof_mutation.source import Slip, slips
from station.core import Logic
from station.plant.load import load_plant

FOLDER = Path(__file__).parent / "plants"
PLANTS = sorted(path.stem for path in FOLDER.glob("*.toml"))


@dataclass(frozen=True)
class Fault:
    sort: str
    plant: str
    words: str
    build: Callable[[], Logic]
    planted: Callable[[], AbstractContextManager[None]] = nullcontext  # round the building and the proof
    reaches: Callable[[], bool] = lambda: True  # False if it is sure to change nothing
    leans: tuple[str, str] | None = None  # a relay, and the position that it can now only be in more often

    def __str__(self) -> str:
        return f"{self.plant}: {self.words}"


@cache
def sound(plant: str) -> Logic:
    logic = _built(plant)
    logic.checksum  # noqa: B018  so that nothing is left to be derived while a slip is planted
    return logic


def _built(plant: str) -> Logic:
    return Logic(load_plant(FOLDER / f"{plant}.toml"))


def in_source() -> list[list[Fault]]:
    """Each slip is tried in every plant, since a user proves only one."""
    return [
        [Fault("source", p, str(slip), partial(_built, p), slip.planted, partial(_calls, p, slip)) for p in PLANTS]
        for slip in slips()
    ]


def _calls(plant: str, slip: Slip) -> bool:
    return slip.function.__code__ in _called(plant)


@cache
def _called(plant: str) -> set[CodeType]:
    found = set[CodeType]()
    sys.setprofile(lambda frame, *_: found.add(frame.f_code))
    try:
        _built(plant).checksum  # noqa: B018
    finally:
        sys.setprofile(None)
    return found


def in_timers() -> Iterator[list[Fault]]:
    """In each plant, the last timer of each kind."""
    for plant in PLANTS:
        for relay in {r.name.partition(".")[2]: r for r in sound(plant).sheet.relays if r.timed}.values():
            for factor, words in ((0.5, "halved"), (3, "trebled")):
                build = partial(_timed, plant, relay.name, factor)
                leans = None if relay.drop_ms else (relay.name, "up" if factor < 1 else "down")
                yield [Fault("timer", plant, f"{relay.name} {words}", build, leans=leans)]


def _timed(plant: str, name: str, factor: float) -> Logic:
    logic = sound(plant)
    relays = [
        replace(r, pick_ms=round(r.pick_ms * factor), drop_ms=round(r.drop_ms * factor)) if r.name == name else r
        for r in logic.sheet.relays
    ]
    return Logic(logic.plant, replace(logic.sheet, relays=relays))


def in_contacts() -> Iterator[list[Fault]]:
    """An inverted contact is left out, since it is by turns a bridged one and an open one."""
    for plant in PLANTS:
        mutants = (mutant for mutant in mutants_of(sound(plant)) if mutant.fault != "inverted")
        for mutant in {(each.relay, each.coil): each for each in mutants}.values():
            leans = mutant.relay, "up" if mutant.fault == "bridged" else "down"
            yield [Fault("contact", plant, str(mutant), partial(mutant.applied_to, sound(plant)), leans=leans)]


SORTS = {"source": in_source, "timer": in_timers, "contact": in_contacts}
