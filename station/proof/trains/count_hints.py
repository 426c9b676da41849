"""Hints that a count which is known is the true one."""

from station.names import relays, terminals
from station.plant.model import Plant
from station.proof.lemmas import Hints
from station.proof.railway.counts import across, astride, came_in, from_far, held, sure
from station.relays.expr import Expr, any_of, up


def hints_for_counts(plant: Plant) -> Hints:
    hints = Hints(plant)
    for track in filter(plant.counted, plant.tracks):
        known = relays.count_known(track)

        def same(one: Expr, other: Expr, when: Expr = known) -> None:
            hints.implies(when, one & other | ~one & ~other)

        hints.implies(known, sure(track))
        for digit, true in zip(relays.count_digits(plant, track), held(plant, track), strict=True):
            same(digit, true)
        for sensor in plant.sensors_on[track]:
            name, tag, at = sensor.name, f"{sensor.name}.sensor", up(f"{track}.at-{sensor.name}")
            same(relays.came_by(track, name), came_in(track, name))
            hints.implies(astride(track, name), at)
            if sensor.kind == "axles":
                on = any_of(terminals.heads(sensor))
                same(up(f"{tag}.from-a"), on & ~from_far(name))
                same(up(f"{tag}.from-b"), on & from_far(name))
                same(up(f"{tag}.train-from-a") | up(f"{tag}.train-from-b"), across(name), known & at)
    return hints
