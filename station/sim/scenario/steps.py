"""The steps that work the railway: its tracks, its points, its lines and its trains."""

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from station.core import Logic
from station.errors import WordingError, suggest
from station.plan.graph import Heading, Position
from station.plan.load import length_m
from station.plan.tables.crossings import speed_m_s
from station.sim.railway.field import Field
from station.sim.railway.hand import HandPoints, SpringPoints
from station.sim.railway.makeup import MakeUp, stated_trains
from station.sim.railway.railway import Railway
from station.sim.railway.sensors import AXLES, pass_ms
from station.sim.scenario.forms import Form, Match, Names
from station.text import quoted, tidy

_MAKE_UP = {
    "length": ("length_m", length_m),
    "speed": ("speed_m_s", speed_m_s),
    "braking": ("braking_m", length_m),
}


def read_make_up(names: Names, words: list[str]) -> MakeUp:
    """Reads such as `length 300 m speed 50 mph`. What it leaves out is as `[trains]` has it."""
    before, *pairs = re.split(rf"\b({'|'.join(_MAKE_UP)})\b", " ".join(words).lower())
    if before:
        raise WordingError(f"{quoted(before.strip())} does not describe a train", suggest(before, _MAKE_UP))
    make_up = MakeUp(**stated_trains(logic.plant for logic in names.logics.values()))
    for key, text in zip(pairs[::2], pairs[1::2], strict=True):
        attribute, parse = _MAKE_UP[key]
        make_up = replace(make_up, **{attribute: parse(text.strip())})
    if make_up.length_m <= 0 or make_up.speed_m_s <= 0:
        raise WordingError("a train needs a length and a speed", "Make both more than zero.")
    return make_up


def _read_axles(_: Names, words: list[str]) -> int:
    if not words:
        return AXLES
    number = words[-1] if len(words) == 2 and words[0].lower() == "axles" else ""
    if not (re.fullmatch("[0-9]{1,4}", number) and int(number)):
        raise WordingError(f"{quoted(' '.join(words))} is no number of axles", 'Write it like "axles 8", up to 9999.')
    return int(number)


class Hands:
    """Does to the railway what a step says. Each action is at one station's field, at one moment."""

    def __init__(self, railway: Railway, field: Field, now_ms: int) -> None:
        self.traffic, self.field, self.now_ms = railway.traffic, field, now_ms

    def throw(self, name: str, toward: Position) -> None:
        if not isinstance(points := self.field.points[name], HandPoints):
            raise WordingError(f"{name} is a power switch", f'Write "throw {name} {toward}".')
        points.throw(self.now_ms, toward)

    def trail(self, name: str) -> None:
        if not isinstance(points := self.field.points[name], SpringPoints):
            raise WordingError(f"{name} is not a spring switch", "Only a spring switch can be trailed through.")
        points.trail(self.now_ms)

    def press(self, signal: str) -> None:
        if signal not in self.field.buttons:
            raise WordingError(f"signal {signal} has no button", 'Give it request = "button".')
        self.field.buttons[signal].press(self.now_ms)

    def cut(self, block: str, broken: bool = True) -> None:
        if wires := self.field.wires.get(block):
            wires.cut(self.now_ms, broken)

    def bring_on(self, name: str, heading: Heading, track: str, make_up: MakeUp) -> None:
        self.traffic.bring_on(self.field, self.now_ms, name, heading, track, make_up)

    def take_over(self, sensor: str, track: str, axles: int, inward: bool = True) -> None:
        heads = self.field.sensors[sensor]
        if track not in (between := heads.sensor.between):
            raise WordingError(f"{sensor} is not at an end of {track}", f"Name {' or '.join(filter(None, between))}.")
        if heads.in_use:
            raise WordingError(f"a train is passing {sensor} already", "Put this step on a line of its own.")
        heads.take_train(self.now_ms, between.index(track) ^ inward, axles)

    def order(self, name: str, order: str) -> None:
        if (train := self.traffic.find(name)) is None:
            raise WordingError(f"train {name} is not on the railway", "Give the order before it leaves.")
        moves = {"creep": train.creep, "overrun": train.overrun, "reverse": train.reverse, "remove": train.remove}
        moves["slide"] = train.slide
        if order in moves:
            moves[order](self.now_ms)
        else:
            train.hold(self.now_ms, order == "stop")


_PINS = {"on": True, "off": False, "free": None}

_PASSES = (
    Form("pass {sensor} into {track} {...}", Hands.take_over, rest=_read_axles),
    Form("pass {sensor} out of {track} {...}", partial(Hands.take_over, inward=False), rest=_read_axles),
)

# Each acts as act(hands, *words).
FIELD_STEPS = [
    Form("occupy {track}", lambda hands, track: hands.field.shunt(track, True)),
    Form("vacate {track}", lambda hands, track: hands.field.shunt(track, False)),
    Form("set {input} {on|off|free}", lambda hands, name, value: hands.field.pin(name, _PINS[value])),
    *_PASSES,
    Form("hand {switch} {normal|reverse}", Hands.throw),
    Form("press {signal}", Hands.press),
    Form("trail {switch}", Hands.trail),
    Form("jam {switch}", lambda hands, name: hands.field.points[name].jam(hands.now_ms)),
    Form("disturb {switch}", lambda hands, name: hands.field.points[name].disturb(hands.now_ms)),
    Form("mend {switch}", lambda hands, name: hands.field.points[name].mend(hands.now_ms)),
    Form("cut {block}", Hands.cut, where="all"),
    Form("mend {block}", lambda hands, name: hands.cut(name, False), where="all"),
    Form("train {name} {east|west} at {track} {...}", Hands.bring_on, rest=read_make_up),
    Form("train {train} {stop|go|creep|overrun|slide|reverse|remove}", Hands.order, where="none"),
]


def lasts_ms(names: Names, step: Match) -> int:
    """How long the step goes on for."""
    if step.form not in _PASSES:
        return 0
    ((station, (sensor, _, axles)),) = step.words.items()
    return pass_ms(names.logics[station].plant.sensors[sensor], axles)


def apply(railway: Railway, now_ms: int, step: Match) -> None:
    railway.advance(now_ms)
    for station, words in step.words.items():
        step.form.act(Hands(railway, railway.fields[station], now_ms), *words)


class WorkedRailway(Railway):
    """One that takes field steps as they are typed."""

    def __init__(self, logics: Iterable[Logic]) -> None:
        self._names = Names(logics)
        super().__init__(self._names.logics.values())

    def do(self, now_ms: int, text: str) -> None:
        """Takes one step in a scenario's words, such as `jam 1`. Raises WordingError if it cannot."""
        if not (words := tidy(text).split()):
            raise WordingError("there is no step", 'Write one like "jam 1".')
        self._names.trains = {name.lower(): name for name in self.trains}
        apply(self, now_ms, self._names.match(FIELD_STEPS, words))
