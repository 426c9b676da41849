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
from station.core import Logic
from station.proof.prover import prove
from station.sim.scenario import run_scenario

Fate = Literal[
    "no effect", "will not load", "broken", "undecided",
    "not vital", "restrictive", "no bolder", "read", "survived",
]  # fmt: skip
HARMLESS = tomllib.loads((Path(__file__).parent / "harmless.toml").read_text())
_PROOF_LIMIT_S = 120
_LOAD_LIMIT_S = 2  # of CPU; a slip may loop for ever
_REPLAYS = 12

_verdicts: dict[str, Fate | None] = {}  # by checksum, since many slips come to the same thing
_no_bolder: dict[str, bool] = {}
_breaches: dict[str, list[str]] = defaultdict(list)  # by plant: the latest scenarios that `prove` has written


def fate(fault: Fault) -> Fate:
    original = sound(fault.plant)
    with fault.planted():
        try:
            with _cpu_limit():
                logic = fault.build()
                checksum = logic.checksum
        except Exception:
            return "will not load"
        if checksum == original.checksum:
            return "no effect"
        if checksum not in _verdicts:
            _verdicts[checksum] = _refusal(fault, logic)
    return _verdicts[checksum] or _excuse(fault, original, logic)


def _excuse(fault: Fault, original: Logic, logic: Logic) -> Fate:
    """For a fault that `prove` has passed."""
    if not touches_a_vital_output(original, logic):
        return "not vital"
    if fault.leans and any(re.fullmatch(name, fault.leans[0]) for name in HARMLESS["restrictive"][fault.leans[1]]):
        return "restrictive"
    if logic.checksum not in _no_bolder:
        _no_bolder[logic.checksum] = is_no_bolder(original, logic)
    if _no_bolder[logic.checksum]:
        return "no bolder"
    return "read" if reason(str(fault)) else "survived"


def reason(fault: str) -> str | None:
    return next((why for pattern, why in HARMLESS["read"].items() if re.match(pattern, fault)), None)


def _refusal(fault: Fault, logic: Logic) -> Fate | None:
    # A run that breaks a claim cannot be proved impossible, and replaying an old one is quicker than finding another.
    recent = _breaches[fault.plant]
    for scenario in recent[:_REPLAYS]:
        if any(failure.kind == "breach" for failure in run_scenario(logic, scenario)):
            recent.insert(0, recent.pop(recent.index(scenario)))
            return "broken"
    try:
        with patch("station.proof.counterexample.shrink", lambda _, moments, __: moments):
            verdict = prove(logic, _PROOF_LIMIT_S)
    except Exception:
        if fault.sort != "source":
            raise
        return "will not load"  # the slip has stopped the prover, which reads the same plant
    if verdict.scenario and not verdict.claims_hold:
        recent.insert(0, verdict.scenario)
    return None if verdict.status == "proved" else verdict.status


@contextmanager
def _cpu_limit() -> Iterator[None]:
    def give_up(*_: object) -> None:
        raise TimeoutError

    signal.signal(signal.SIGVTALRM, give_up)
    signal.setitimer(signal.ITIMER_VIRTUAL, _LOAD_LIMIT_S)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
