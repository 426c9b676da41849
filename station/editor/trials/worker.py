"""A proof or a hunt, as a program of its own: a solver in a thread could not be stopped.

It reads the station's text from standard input, and prints a line of JSON for each piece of news.
"""

import json
import secrets
import sys
import time
from collections.abc import Callable
from typing import Any

from station.core import Logic
from station.editor.trials.frames import play
from station.errors import UserError
from station.extras import how_to_install
from station.stationfile import parse_station

_NEWS_EVERY_S = 0.1

Progress = Callable[[str, float, float], None]


def _prove(logic: Logic, progress: Progress) -> dict[str, Any]:
    try:
        from station.proof import prover, report
    except ModuleNotFoundError as missing:
        if missing.name != "pysat":
            raise
        raise UserError(f'This needs the "prove" extra. {how_to_install("prove")}') from None

    verdict = prover.prove(logic, progress=progress)
    steps = {f"    {line}" for line in verdict.scenario.splitlines()}
    said = [line for line in (*report.report(logic, verdict), *report.assumptions([verdict])) if line not in steps]
    return {"status": verdict.status, "what": verdict.what, "said": said, "scenario": verdict.scenario}


def _hunt(logic: Logic, progress: Progress) -> dict[str, Any]:
    from station.sim.hunt import report, search

    outcome = search.hunt([logic], seed := secrets.randbelow(10**6), None, progress)
    said = [*report.assumptions([logic.plant], outcome), f"The seed was {seed}."]
    if outcome.what is None:
        return {"status": "passed", "what": "", "said": report.all_well([logic.plant], outcome) + said, "scenario": ""}
    return {"status": "broken", "what": outcome.what, "said": said, "scenario": outcome.scenario}


TRIALS = {"prove": _prove, "hunt": _hunt}


def main(trial: str, file: str) -> None:
    told_s = 0.0

    def progress(stage: str, done: float, total: float) -> None:
        nonlocal told_s
        if time.monotonic() - told_s > _NEWS_EVERY_S:
            told_s = time.monotonic()
            print(json.dumps({"stage": stage, "share": done / (total or 1)}), flush=True)

    try:
        logic = parse_station(sys.stdin.buffer.read().decode(), file).logic
        result = TRIALS[trial](logic, progress)
        result["frames"] = play(logic, result["scenario"]) if result["scenario"] else []
    except UserError as error:
        result = {"refused": str(error)}
    print(json.dumps(result), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
