"""What a hunt says of itself, in words for a volunteer."""

from collections.abc import Sequence

from station.plant.model import Plant
from station.sim.hunt.search import Outcome
from station.sim.railway.field import PLAIN_TRACK_M, SHORT_TRACK_M
from station.sim.railway.makeup import MPH
from station.text import format_duration

_MOST_NAMES = 8


def _some(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMES]) + (f" and {len(names) - _MOST_NAMES} more" * (len(names) > _MOST_NAMES))


def assumptions(plants: Sequence[Plant], outcome: Outcome) -> list[str]:
    worst, stated = outcome.stock.worst, outcome.stock.stated
    said = [
        f"The trains were up to {worst.length_m:g} m long, ran at up to {worst.speed_m_s / MPH:.3g} mph"
        f" and stopped in {worst.braking_m:g} m." + " Give your own under [trains]." * (len(stated) < 3)
    ]
    if unknown := [name for plant in plants for name, track in plant.tracks.items() if track.length_m is None]:
        lengths = f"{PLAIN_TRACK_M:g} m, or {SHORT_TRACK_M:g} m with a switch, diamond or road"
        said.append(f"A track with no length was taken as {lengths}: {_some(unknown)}.")
    return said


def all_well(plants: Sequence[Plant], outcome: Outcome) -> list[str]:
    moves = ", ".join(f"{kind} {count:,}" for kind, count in outcome.tally.most_common()) or "nothing to try"
    said = [f"No accident in {outcome.hours:,.4g} hours: {moves}."]
    if outcome.unattended_hours:
        wait = format_duration(outcome.longest_wait_ms // 1000 * 1000)
        spell = f"In {outcome.unattended_hours:,.4g} of them requests worked alone"
        said.append(f"{spell}, with no stand-off and no train starved. The longest wait was {wait}.")
    if untried := [f"{station}:{name}" if len(plants) > 1 else name for station, name in outcome.untried]:
        alone = len(plants) == 1 and any(block.neighbour for block in plants[0].blocks.values())
        remedy = "Hunt the territory, so that the neighbours answer." if alone else "A longer hunt may do so."
        said.append(f"No train was signalled past {_some(untried)}. {remedy}")
    return said
