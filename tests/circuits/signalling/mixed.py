"""Random plans, whose signals are of any system and head, with distants among them."""

import re
from random import Random

from station.errors import FileError
from station.plan.signalling.files import shipped, shipped_names
from tests.circuits.wayside.equipped import bare_plan, toml
from tests.random_plans import plant_of


def mixed_station(seed, columns=4):
    """Each fitting that the loader refuses is left out."""
    random, text = Random(seed), bare_plan(seed, columns)
    plant = plant_of(text)

    def maybe(value, chance=0.3):
        return value if random.random() < chance else None

    def mast():
        system = random.choice(shipped_names())
        head = maybe(random.choice(list(shipped(system).heads)), 0.7)
        if head == "semaphore":
            return {"system": system, "head": head, "arm_proving": maybe(True, 0.7)}
        return {
            "system": system,
            "head": head,
            "lamp_proving": maybe(random.choice((True, "lit"))),
            "approach_lit": maybe(True, 0.1),
        }

    changes = [("", "", toml(f"switches.{n}", speed=random.choice(("full", "medium", "slow")))) for n in plant.switches]
    for name, signal in plant.signals.items():
        indicator = maybe(random.choice(plant.routes_from[name]).tracks[-1])
        keys = {"automatic": maybe(True), "approach": maybe([signal.rear], 0.7), "route_indicator.A": indicator}
        changes.append(("", "", toml(f"signals.{name}", **mast(), **keys)))
        changes.append(("", "", toml(f"signals.{name}", **mast(), distant=maybe(True))))
        post = f" {name}> " if signal.heading == "east" else f" <{name} "
        changes.append(
            (post, post + re.sub(r"\w+", f"D{name}", post), toml(f"signals.D{name}", **mast(), distant=True))
        )
    random.shuffle(changes)
    for old, new, table in changes:
        if random.random() < (0.4 if old else 0.9):
            try:
                plant_of(attempt := text.replace(old, new, 1) + table)
            except FileError:
                continue
            text = attempt
    return text
