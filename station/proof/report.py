"""What `station prove` says, in words for a volunteer."""

from collections.abc import Iterable, Iterator
from textwrap import wrap

from station.core import Logic
from station.proof import exercise
from station.proof.prover import ALIVE, SETTLES, Verdict
from station.safety import NEVER

_WIDTH = 100


def report(logic: Logic, verdict: Verdict, verbose: bool = False) -> Iterator[str]:
    plant = logic.plant
    yield f"{plant.name}: logic checksum {logic.checksum}"
    if verdict.claims_hold:
        yield from _proved(logic, verdict, verbose)
    if verdict.status == "proved":
        yield from _shown(logic, verdict, verbose)
        yield from (f"  exception: {exception}" for exception in logic.watch.exceptions)
        return
    what = " ".join(verdict.what.split())  # a claim's title is the user's text, and must stay on its line
    yield f"{plant.file}:{verdict.line}: {verdict.status}: {what}{f': {verdict.why}' if verdict.why else ''}"
    yield from (f"    {line}" for line in verdict.scenario.splitlines())


def _proved(logic: Logic, verdict: Verdict, verbose: bool) -> Iterator[str]:
    kinds = list(dict.fromkeys(claim.kind for claim in logic.watch.claims))
    # A kind of accident is ruled out only when every part of the railway has been gone through.
    if verdict.status == "proved":
        accidents = dict.fromkeys(kind for outcome in verdict.trains for kind in outcome.impossible)
        yield from (f"  proved: {kind}" for kind in accidents)
        if not accidents and not kinds:
            yield "  proved: the circuits settle. No signal, switch or crossing is worked, so no train is protected"
    if verbose:
        yield from (f"  proved: {kind}" for kind in (*kinds, SETTLES))
        if verdict.subject:
            lemmas = set(verdict.subject.lemmas)
            yield f"  helper invariants: {len(lemmas & verdict.invariants)} of {len(lemmas)} held, and were used"
    else:
        if set(kinds) - {NEVER}:
            yield "  proved: the circuits keep the signalling rules (--verbose lists them)"
        if NEVER in kinds:
            yield f"  proved: {NEVER}"
    for gap in (gap for outcome in verdict.trains for gap in outcome.gaps):
        yield from wrap(f"not proved: {gap}", _WIDTH, initial_indent="  ", subsequent_indent="    ")


def _shown(logic: Logic, verdict: Verdict, verbose: bool) -> Iterator[str]:
    plant = logic.plant
    reset = ", with a `reset all` after each train" * any(map(plant.counted, plant.tracks))
    if plant.routes:
        barred = sum(exercise.against_the_current(plant, route) for route in plant.routes)
        but = f"; {barred} against a one-way block's current can never clear" if barred else ""
        yield f"  shown by running: {ALIVE} ({len(plant.routes) - barred} routes{but}){reset}"
    if plant.crossings:
        yield f"  shown by running: every crossing opens the road again after a train{reset}"
    if verbose and (count := sum(outcome.trains_run for outcome in verdict.trains)):
        yield f"  shown by running: the model's own trains can move ({count} tried)"


def assumptions(verdicts: Iterable[Verdict]) -> Iterator[str]:
    """Once for a whole territory."""
    outcomes = (outcome for verdict in verdicts if verdict.status == "proved" for outcome in verdict.trains)
    if assumed := dict.fromkeys(words for outcome in outcomes for words in outcome.assumed):
        yield "That holds for any number of trains, through failures and restarts. It assumes:"
        for words in assumed:
            yield from wrap(words, _WIDTH, initial_indent="  - ", subsequent_indent="    ")
