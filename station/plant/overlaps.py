"""Finds the sections beyond a signal that the routes up to it also need (rule 28)."""

from station.plan.model import Plan
from station.plan.table import Table
from station.plant.routes import Section


def find_overlaps(plan: Plan, sections: tuple[Section, ...], signals: Table) -> dict[str, tuple[Section, ...]]:
    """They are the first sections of the signal's own routes. Each comes after all that lead onto it."""
    overlaps = {}
    for name, signal in plan.signals.items():
        if not signal.overlap:
            continue
        found: dict[Section, None] = {}
        for section in (section for section in sections if name in section.over and section.track in signal.overlap):
            if name in section.signals or any(rear in found for rear in section.before):
                found[section] = None
        for track in (track for track in signal.overlap if all(section.track != track for section in found)):
            what = f"a train that slid past {name} would not come to {track} over the tracks listed"
            remedy = "List the tracks just beyond the signal, with no gap, and none beyond the next signal."
            signals.table(name).error("overlap", what, remedy)
        overlaps[name] = tuple(found)
    return overlaps
