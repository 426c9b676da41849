"""What a train is made up of, as far as the signalling can tell."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass

from station.plan.model import Plan

MPH = 0.44704  # in metres a second


@dataclass(frozen=True)
class MakeUp:
    length_m: float = 200.0
    speed_m_s: float = 30 * MPH
    braking_m: float = 0.0  # it cannot stop for a signal that drops when it is nearer than this


def stated_trains(plans: Iterable[Plan]) -> dict[str, float]:
    """The values that `[trains]` gives, by MakeUp's names. Trains run through a territory, so its worst count."""
    stated: dict[str, float] = {}
    for plan in plans:
        stated |= {k: max(v, stated.get(k, v)) for k, v in asdict(plan.trains).items() if v is not None}
    return stated
