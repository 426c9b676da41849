"""The trains that a hunt runs: those of `[trains]`, or else such as the plan can deal with."""

import math
from collections.abc import Callable
from dataclasses import replace
from statistics import median

from station.plan.graph import End
from station.plan.model import Signal
from station.sim.railway.field import PLAIN_TRACK_M, Field
from station.sim.railway.makeup import MakeUp, stated_trains

_SHARE = 0.6  # of a typical track, that a train needs to stop in if the file does not say
_LEAST_CROSSING_S = 10  # of a typical track, likewise


class Stock:
    def __init__(self, fields: list[Field]) -> None:
        self.stated = stated = stated_trains(field.plan for field in fields)
        plain = [f.length_m[t] for f in fields for t, ways in f.plan.graph.ways.items() if not ways[0].switches]
        typical_m = max(0.1, median(plain or [PLAIN_TRACK_M]))
        speed_m_s = stated.get("speed_m_s", min(MakeUp.speed_m_s, _cut(typical_m / _LEAST_CROSSING_S)))
        signals = [(field, signal) for field in fields for signal in field.plan.signals.values()]
        # The rules promise to protect a train that stops within `release`, and within the distance that it is warned.
        in_time_m = [0.45 * speed_m_s * signal.release_ms / 1000 for _, signal in signals]
        braking_m = stated.get("braking_m", _cut(min([_SHARE * typical_m, *in_time_m])))
        for field, signal in signals:
            # Only what the file states can be held against it.
            guessed = "braking_m" not in stated or None in (field.plan.tracks[t].length_m for t in signal.approach)
            if guessed and signal.approach and not signal.automatic:
                posts = field.plan.graph.posts[signal.name]
                braking_m = min(braking_m, *(_warned_m(field, post, signal) for post in posts))
        length_m = stated.get("length_m", min(MakeUp.length_m, _cut(0.4 * typical_m)))
        self.worst = MakeUp(length_m, speed_m_s, braking_m)
        self.pace_ms = min(300_000, max(5_000, round(1000 * typical_m / speed_m_s)))  # over a typical track
        # Under an even brake a train averages half its speed.
        self.stopping_ms = math.ceil(2000 * self.worst.braking_m / speed_m_s)

    @property
    def make_ups(self) -> list[MakeUp]:
        """The worst; a light engine; and one that takes as long to reach a signal as the worst does while it brakes."""
        worst = self.worst
        engine = replace(worst, length_m=_cut(worst.length_m / 10))
        return [worst, worst, engine, engine, replace(worst, speed_m_s=_cut(worst.speed_m_s / 2, math.ceil))]

    def words(self, make_up: MakeUp) -> str:
        """What a scenario must say of it."""
        usual = MakeUp(**self.stated)
        values = (
            ("length", make_up.length_m, usual.length_m, "m"),
            ("speed", make_up.speed_m_s, usual.speed_m_s, "m/s"),
            ("braking", make_up.braking_m, usual.braking_m, "m"),
        )
        return "".join(f" {key} {_plain(value)} {unit}" for key, value, default, unit in values if value != default)


def _plain(value: float) -> str:
    return f"{value:.9f}".rstrip("0").rstrip(".")


def _cut(value: float, whole: Callable[[float], int] = math.floor) -> float:
    """To three figures."""
    scale = 10.0 ** max(0, 2 - math.floor(math.log10(value))) if value else 1
    return whole(value * scale) / scale


def _warned_m(field: Field, post: End, signal: Signal) -> float:
    """The shortest run up to a signal from where its approach begins, or from a distant if that is further back."""
    graph, signals, shortest_m = field.plan.graph, field.plan.signals, math.inf
    runs: list[tuple[End, float, float | None]] = [(post, 0.0, None)]  # with how far back the approach began
    seen = {post}
    while runs:
        end, run_m, approach_m = runs.pop(0)
        if approach_m is None and end.track not in signal.approach:
            approach_m = run_m
        run_m += field.length_m[end.track]
        behind = graph.behind(end)
        if not behind and approach_m is not None:
            shortest_m = min(shortest_m, approach_m)
        for rear in behind:
            rear_signal = signals.get(field.signal_after(rear) or "")
            if rear_signal and (approach_m is not None or rear.track not in signal.approach):
                distant = bool(rear_signal.mast.promising)
                shortest_m = min(shortest_m, run_m if distant or approach_m is None else approach_m)
            elif rear not in seen:
                seen.add(rear)
                runs.append((rear, run_m, approach_m))
            elif approach_m is not None:
                shortest_m = min(shortest_m, approach_m)
    return shortest_m
