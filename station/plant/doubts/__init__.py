"""Warns of what a file is allowed to say, and seldom means.

The proof is only about what was typed, so a slip in the plan would be proved as readily as the railway. None of these
is an error, since some railway somewhere is built like that: the file's `meant` list then says so.
"""

from station.plan.table import Table
from station.plant.doubts import (
    aspects,
    crossed,
    entries,
    feeds,
    requests,
    roads,
    sensors,
    spelling,
    stopping,
    switches,
    words,
)
from station.plant.model import Plant
from station.text import quoted

SOURCES = (aspects, spelling, words, switches, crossed, entries, roads, stopping, requests, feeds, sensors)


def warn_of_doubts(plant: Plant, root: Table) -> None:
    meant = {_plain(text): (text, line) for text, line in root.items("meant", str)}
    if not plant.graph.sound:
        return
    doubts = [doubt for source in SOURCES for doubt in source.doubts(plant, root)]
    for doubt in doubts:
        if _plain(doubt.waiver) not in meant:
            how = f'add "{doubt.waiver}" to meant' if meant else f'put meant = ["{doubt.waiver}"] above the plan'
            root.problems.warn(doubt.line, doubt.what, f"{doubt.remedy} If it is meant, {how}.")
    # One that was left behind would hide the same slip when it was next made.
    used = {_plain(doubt.waiver) for doubt in doubts}
    for waiver, (text, line) in meant.items():
        if waiver not in used and not root.problems.failed:
            remedy = "Remove it, or copy the words that the warning gives."
            root.problems.warn(line, f"meant: {quoted(text)} answers no warning", remedy)


def _plain(waiver: str) -> str:
    return " ".join(waiver.lower().split())
