"""What stands in a station's field, and the steps that work it."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace

from station.errors import WordingError, suggest
from station.plan.crossings import speed_m_s
from station.plan.graph import Heading
from station.plan.load import length_m
from station.sim.forms import Form, Names
from station.sim.railway.field import Device, Field
from station.sim.railway.gates import Gates
from station.sim.railway.hand import POINTS, throw_by_hand, trail
from station.sim.railway.trains import MakeUp, Train
from station.sim.railway.wires import cut
from station.text import quoted


def _points(field: Field) -> Iterable[Device]:
    field.points.update({name: POINTS[switch.kind](field, switch) for name, switch in field.plant.switches.items()})
    return field.points.values()


def _gates(field: Field) -> Iterable[Device]:
    for crossing in field.plant.crossings.values():
        for gate in ("gate", "exit-gate")[: crossing.gates + crossing.exit_gates]:
            yield Gates(field, crossing, gate)


BUILDERS: list[Callable[[Field], Iterable[Device]]] = [_points, _gates]

_MAKE_UP = {
    "length": ("length_m", length_m),
    "speed": ("speed_m_s", speed_m_s),
    "braking": ("braking_m", length_m),
}


def read_make_up(_: Names, words: list[str]) -> MakeUp:
    """Reads such as `length 300 m speed 50 mph`."""
    before, *pairs = re.split(rf"\b({'|'.join(_MAKE_UP)})\b", " ".join(words).lower())
    if before:
        raise WordingError(f"{quoted(before.strip())} does not describe a train", suggest(before, _MAKE_UP))
    make_up = MakeUp()
    for key, text in zip(pairs[::2], pairs[1::2], strict=True):
        attribute, parse = _MAKE_UP[key]
        make_up = replace(make_up, **{attribute: parse(text.strip())})
    if make_up.length_m <= 0 or make_up.speed_m_s <= 0:
        raise WordingError("a train needs a length and a speed", "Make both more than zero.")
    return make_up


def _work_train(field: Field, now_ms: int, name: str, order: str) -> None:
    if (train := field.common.trains.get(name.lower())) is None:
        raise WordingError(f"train {name} is not on the railway", "Give the order before it leaves.")
    if order == "remove":
        train.remove(now_ms)
    elif order == "reverse":
        train.reverse(now_ms)
    else:
        train.hold(now_ms, order == "stop")


def _bring_on(field: Field, now_ms: int, name: str, heading: Heading, track: str, make_up: MakeUp) -> None:
    Train(field, now_ms, name, heading, track, make_up)


_PINS = {"on": True, "off": False, "free": None}

# Each acts as act(field, now_ms, *words).
FIELD_STEPS = [
    Form("occupy {track}", lambda field, _, track: field.shunt(track, True)),
    Form("vacate {track}", lambda field, _, track: field.shunt(track, False)),
    Form("set {input} {on|off|free}", lambda field, _, name, value: field.pin(name, _PINS[value])),
    Form("hand {switch} {normal|reverse}", throw_by_hand),
    Form("trail {switch}", trail),
    Form("jam {switch}", lambda field, now_ms, name: field.points[name].jam(now_ms)),
    Form("disturb {switch}", lambda field, now_ms, name: field.points[name].disturb(now_ms)),
    Form("mend {switch}", lambda field, now_ms, name: field.points[name].mend(now_ms)),
    Form("cut {block}", cut, where="all"),
    Form("mend {block}", lambda field, now_ms, name: cut(field, now_ms, name, False), where="all"),
    Form("train {name} {east|west} at {track} {...}", _bring_on, rest=read_make_up),
    Form("train {train} {stop|go|reverse|remove}", _work_train, where="none"),
]
