"""Random plans, fitted at random with every appliance."""

import json
from random import Random

from station.errors import FileError
from station.plan.graph import End
from station.plan.signalling.files import shipped
from tests.random_plans import plant_of, random_station


def toml(table, **keys):
    return f"[{table}]\n" + "".join(f"{key} = {json.dumps(v)}\n" for key, v in keys.items() if v is not None)


def bare_plan(seed, columns=4):
    return random_station(seed, rows=2, columns=columns).partition("[timing]")[0]


def within(plant, islands, joints):
    """The tracks from which a train can reach an island over this many joints."""
    found = {}
    for heading in ("east", "west"):
        moves = [End(way, heading) for island in islands for way in plant.graph.ways[island]]
        for _ in range(joints):
            moves = [onward for move in moves for onward in plant.graph.ahead(move) if onward.track not in islands]
            found.update(dict.fromkeys(move.track for move in moves))
    return list(found)


def equipped_station(seed):
    """Each fitting that the loader refuses is left out."""
    random, text = Random(seed), bare_plan(seed)
    plant = plant_of(text)
    tracks, switches, signals = list(plant.tracks), list(plant.switches), list(plant.signals)

    def maybe(value, chance=0.4):
        return value if random.random() < chance else None

    text += "blocking = true\n" * bool(maybe(True)) + f'broken_rail = "{random.choice(("off", "alarm", "hold"))}"\n'
    fittings = [toml("timing", loss_of_shunt=random.choice(("0 s", "5 s")))]
    for name in switches:
        track = maybe(random.choice(plant.graph.beside(plant.switches[name].tracks[0])))
        kinds = [
            toml(f"switches.{name}", kind="hand", lock=random.choice(("office", "automatic")), releasing_track=track),
            toml(f"switches.{name}", kind="hand"),
            toml(f"switches.{name}", kind="spring", point_lock=maybe(True), target=maybe(True)),
            toml(f"switches.{name}", emergency_release=maybe(True), detectors=2),
        ]
        fittings.append(random.choice(kinds))
    for name, signal in plant.signals.items():
        lamps = {key: maybe(True) for key in ("lamp_proving", "approach_lit", "ramp", "automatic")}
        head = random.choice(list(shipped("us-1940").heads))
        fittings.append(toml(f"signals.{name}", head=head, approach=maybe([signal.rear], 0.7), **lamps))
    fittings.append(toml("detectors.DE", signals=[random.choice(signals)]))
    for name in ("elm", "oak", "ash"):
        islands = random.sample(tracks, random.randint(1, 2))
        gates = maybe(random.choice((2, 4)))
        sticks = {
            key: maybe([random.choice(switches)], 0.3) for key in ("siding_switches", "house_switches") if switches
        }
        options = {"gates": gates, "gate_contacts": gates and maybe(True), "cut_out": maybe("1 h"), **sticks}
        fittings.append(toml(f"crossings.{name}", islands=islands, approaches=within(plant, islands, 3), **options))

    for fitting in fittings:
        attempt = text + fitting
        try:
            plant_of(attempt)
        except FileError:
            # A spur that is worked by hand has no signal of its own.
            attempt = _without_dead_signals(attempt)
        text = attempt or text
    return text


def _without_dead_signals(text):
    try:
        plant_of(text)
    except FileError as error:
        dead = [p.what.split()[1] for p in error.problems if "could never clear: it leads" in p.what]
        for name in dead:
            text = text.replace(f"<{name} ", "").replace(f" {name}> ", " ")
        return _without_dead_signals(text) if dead else None
    return text
