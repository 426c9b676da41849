"""Decides what becomes of each fault. Only `prove` may refuse one."""

import re
import signal
import tomllib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal
from unittest.mock import patch

from benchmarks.proof_mutation.compare import is_no_bolder, touches_a_vital_output
from benchmarks.proof_mutation.faults import Fault, sound
from station.core import Interlocking, Logic
from station.proof.prover import prove
from station.sim.scenario import run_scenario

Fate = Literal[
    "no effect", "will not load", "not vital", "restrictive", "refused", "no verdict", "no bolder", "read", "survived"
]
HARMLESS = tomllib.loads((Path(__file__).parent / "harmless.toml").read_text())
_LOAD_LIMIT_S = 2  # of CPU; a slip may loop for ever
_PROOF_LIMIT_S = 6  # of CPU; no sound plant takes a sixth of it
_REPLAYS = 6

_fates: dict[str, Fate] = {}  # by checksum, since many slips come to the same thing
_breaches: dict[str, list[str]] = defaultdict(list)  # by plant: the latest scenarios that `prove` has written


class _PathFoundError(Exception):
    """To a breach. `prove` cannot pass after that, so the slow business of putting times to it is left out."""


def fate(fault: Fault) -> Fate:
    original = sound(fault.plant)
    if not fault.reaches():
        return "no effect"
    with fault.planted():
        try:
            with _cpu_limit(_LOAD_LIMIT_S):
                logic = fault.build()
                checksum = logic.checksum
                if checksum != original.checksum:
                    Interlocking(logic)
        except Exception:
            return "will not load"
        if checksum == original.checksum:
            return "no effect"
        if not touches_a_vital_output(original, logic):
            return "not vital"
        if fault.leans and any(re.fullmatch(name, fault.leans[0]) for name in HARMLESS["restrictive"][fault.leans[1]]):
            return "restrictive"
        found = _fates.get(checksum) or _refusal(fault, logic)
    _fates[checksum] = found = found or ("no bolder" if is_no_bolder(original, logic) else "survived")
    return "read" if found == "survived" and reason(str(fault)) else found


def reason(fault: str) -> str | None:
    return next((why for pattern, why in HARMLESS["read"].items() if re.match(pattern, fault)), None)


def _refusal(fault: Fault, logic: Logic) -> Fate | None:
    # A run that breaks a claim cannot be proved impossible, and replaying an old one is quicker than finding another.
    recent = _breaches[fault.plant]
    for scenario in recent[:_REPLAYS]:
        if any(failure.kind == "breach" for failure in run_scenario(logic, scenario)):
            recent.insert(0, recent.pop(recent.index(scenario)))
            return "refused"
    try:
        with (
            _cpu_limit(_PROOF_LIMIT_S),
            patch("station.proof.counterexample.shrink", lambda _, moments, __: moments),
            patch("station.proof.counterexample.Stager.stage", side_effect=_PathFoundError),
            patch("station.proof.trains.story.Search._tell", side_effect=_PathFoundError),
        ):
            verdict = prove(logic)
    except TimeoutError:
        return "no verdict"
    except _PathFoundError:
        return "refused"
    except Exception:
        if fault.sort != "source":
            raise
        return "will not load"  # the slip has stopped the prover, which reads the same plant
    if verdict.scenario and not verdict.claims_hold:
        recent.insert(0, verdict.scenario)
    return None if verdict.status == "proved" else "refused"


@contextmanager
def _cpu_limit(seconds: float) -> Iterator[None]:
    def give_up(*_: object) -> None:
        raise TimeoutError

    signal.signal(signal.SIGVTALRM, give_up)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
