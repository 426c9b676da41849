"""Track relays that fall together, when their feed sags, are told from a train by `loss_of_shunt` (rule 13)."""

from collections.abc import Iterator

from station.plan.table import Table
from station.plant.doubts.doubt import Doubt
from station.plant.model import Plant
from station.text import format_duration

_LEAST_MS = 100  # one relay may pick up this long after another


def doubts(plant: Plant, root: Table) -> Iterator[Doubt]:
    if (ms := plant.timing.loss_of_shunt_ms) < _LEAST_MS and (plant.routes or plant.crossings):
        what = (
            f"timing.loss_of_shunt: with only {format_duration(ms)}, a sagging feed or a dirty wheel could pass for"
            " a train that has gone, and free its route or open a road"
        )
        yield Doubt(root.table("timing").line("loss_of_shunt"), what, 'Use "1 s" or more.', "loss_of_shunt")
