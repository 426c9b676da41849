"""Lining a route (rule 34): all of it or nothing, and never stored.

Whether it can be had is not worked out here. The interlocking is asked, on a copy in which the switches and the
traffic are supposed to have answered already. So a refusal has the network's own reason, and nothing has moved.
"""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from station.names.relays import in_position
from station.plan.graph import BACK, OTHER, POSITIONS, Heading, Position
from station.plan.model import Block
from station.plant.model import Plant
from station.relays.expr import TRUE
from station.working.courses import Course
from station.working.frame import Frame, View

LONGEST_WAIT_MS = 60_000  # beyond the strokes' and the neighbours' own times. A failure is reported long before


class Trial(NamedTuple):
    controls: list[str]  # still to be given, in order, before the signal's
    moving: bool = False  # a switch has yet to arrive
    refusal: Callable[[], str] | None = None  # the reason is worded only if somebody wants it


def try_out(view: View, plant: Plant, course: Course, option: str = "", given: Collection[str] = ()) -> Trial:
    """A control in `given` has had its chance: if nothing is coming of it, the course cannot be had."""
    controls, moving, supposed = list[str](), False, dict[str, bool]()
    for name, heading in _traffic(view, course).items():
        block, control = plant.blocks[name], f"traffic {name} {heading}"
        if block.toward == heading and (control in given or not view.is_up(f"{name}.{heading}")):
            supposed[f"{name}.rx-clear"] = True  # a neighbour says so only once it has given the direction
        if view.is_up(f"{name}.{heading}"):
            continue
        if block.toward == heading and view.is_up(f"{name}.OUT"):
            continue  # the line is dead, which the signal's refusal will say
        if not (block.toward == heading and view.is_up(f"{name}.ASK")):
            if control in given:
                return Trial([], refusal=partial(str, f"traffic in {name} did not turn {heading}ward"))
            if not view.permits(control):
                return Trial([], refusal=partial(view.why_not, control))
            controls.append(control)
        supposed |= _turned(block, heading)

    # A switch with a condition of its own goes first if it can, and otherwise when the others have moved.
    astray = {name: lie for name, lie in course.lies.items() if not view.is_up(in_position(name, lie).name)}
    for name, supply in _holding_up(view, plant, astray):
        if not plant.switches[name].unproved or any(view.is_up(_called(name, lie)) for lie in POSITIONS):
            return Trial([], refusal=partial(str, f"{supply} is off, since switch {name} is not in position"))
        astray[name] = "normal"  # it lacks a contact, and has only never been thrown
    later: list[str] = []
    for name in sorted(astray, key=lambda name: plant.switches[name].only_when == TRUE):
        lie, control = astray[name], f"throw {name} {astray[name]}"
        if _on_its_way(view, name, lie):
            moving = True
        elif control in given:
            return Trial([], refusal=partial(str, f"switch {name} did not go {lie}"))
        elif view.is_up(_called(name, lie)) and view.permits(control):
            continue  # it has lost its detection, which the signal's refusal will say
        elif view.permits(control):
            controls.append(control)
        else:
            later.append(name)
            continue
        supposed |= _lying(view, name, lie)
    while later:
        then = view.supposing(supposed) if any(plant.switches[n].only_when != TRUE for n in later) else view
        if (free := next((n for n in later if then.permits(f"throw {n} {astray[n]}")), None)) is None:
            return Trial([], refusal=partial(then.why_not, f"throw {later[0]} {astray[later[0]]}"))
        later.remove(free)
        controls.append(f"throw {free} {astray[free]}")
        supposed |= _lying(view, free, astray[free])

    then, clear = view.supposing(supposed), _clear(course, option)
    return Trial(controls, moving) if then.permits(clear) else Trial([], refusal=partial(then.why_not, clear))


@dataclass(eq=False)
class Lining:
    course: Course
    option: str
    source: str
    until_ms: int
    given: set[str] = field(default_factory=set)


class Linings:
    """The routes that are being lined."""

    def __init__(self, plant: Plant, frame: Frame) -> None:
        self._plant, self._frame = plant, frame
        self.under_way: dict[str, Lining] = {}  # by signal
        self.ended: dict[str, str] = {}  # why each signal's last one came to nothing
        self.on_end: Callable[[Lining, bool], None] = lambda lining, cleared: None

    def choose(self, courses: Iterable[Course], option: str = "") -> Course | Callable[[], str]:
        """The course that can be had with the least disturbance, or else why the first cannot."""
        trials = {course: self.try_out(course, option) for course in courses}
        good = [course for course, trial in trials.items() if not trial.refusal]
        refusals = [trial.refusal for trial in trials.values() if trial.refusal]
        return min(good, key=lambda course: len(trials[course].controls)) if good else refusals[0]

    def try_out(self, course: Course, option: str = "", given: Collection[str] = ()) -> Trial:
        for other in (lining.course for lining in self.under_way.values()):
            if other.signal == course.signal or other.conflicts(course):
                return Trial([], refusal=partial(str, f"the route from {other} is being lined"))
        return try_out(self._frame, self._plant, course, option, given)

    def begin(self, now_ms: int, course: Course, option: str, source: str) -> None:
        strokes_ms = sum(2 * self._plant.strokes_ms([name]) for name in course.lies)
        word_ms = 4 * max((block.stale_ms for block in self._plant.blocks.values() if block.neighbour), default=0)
        self.ended.pop(course.signal, None)
        lining = Lining(course, option, source, now_ms + strokes_ms + word_ms + LONGEST_WAIT_MS)
        self.under_way[course.signal] = lining
        self._go_on(now_ms, lining)

    def go_on(self, now_ms: int) -> None:
        for lining in list(self.under_way.values()):
            self._go_on(now_ms, lining)

    def end(self, signal: str, why: str) -> None:
        if lining := self.under_way.pop(signal, None):
            self.ended[signal] = why
            self._frame.note("route", str(lining.course), "ended", why)
            self.on_end(lining, False)

    def _go_on(self, now_ms: int, lining: Lining) -> None:
        frame, course, clear = self._frame, lining.course, _clear(lining.course, lining.option)
        while not (trial := try_out(frame, self._plant, course, lining.option, lining.given)).refusal:
            if not (ready := [control for control in trial.controls if frame.permits(control)]):
                break
            lining.given.add(ready[0])
            frame.give(ready[0], lining.source)
        if trial.refusal:
            return self.end(course.signal, trial.refusal())
        if not (trial.controls or trial.moving):
            if frame.permits(clear):
                if refused := frame.give(clear, lining.source):
                    return self.end(course.signal, refused)
                return self.on_end(self.under_way.pop(course.signal), True)
            # Only a neighbour's word is wanting.
            stale_ms = max((self._plant.blocks[name].stale_ms for name in course.traffic), default=0)
            lining.until_ms = min(lining.until_ms, now_ms + 4 * stale_ms)
        if now_ms >= lining.until_ms:
            self.end(course.signal, frame.why_not(clear))
        return None


def _holding_up(view: View, plant: Plant, astray: dict[str, Position]) -> list[tuple[str, str]]:
    """The other switches without which these get no power, each with the supply that they share."""
    found: dict[str, str] = {}
    for switch in (plant.switches[name] for name in astray):
        if switch.motor.driver == "one-pin" and not view.is_up(supply := switch.motor.outputs(switch.name)[1]):
            found |= {other.name: supply for other in plant.on_supply(switch) if other.name not in astray}
    return [
        (name, supply)
        for name, supply in found.items()
        if not any(view.is_up(f"{name}.fed-{lie}") or _on_its_way(view, name, lie) for lie in POSITIONS)
    ]


def _clear(course: Course, option: str) -> str:
    return f"clear {course.signal} {option}".strip()


def _traffic(view: View, course: Course) -> dict[str, Heading]:
    against = {name: way for name, way in course.overlap_traffic.items() if view.is_up(f"{name}.{BACK[way]}")}
    return against | course.traffic


def _turned(block: Block, heading: Heading) -> dict[str, bool]:
    relays = {f"{block.name}.{heading}": True, f"{block.name}.{BACK[heading]}": False}
    return relays | ({f"{block.name}.IN": False} if block.toward == heading else {})


def _called(switch: str, lie: Position) -> str:
    return f"{switch}.{lie[0].upper()}WS"


def _lying(view: View, switch: str, lie: Position) -> dict[str, bool]:
    relays = {in_position(switch, lie).name: True, in_position(switch, OTHER[lie]).name: False}
    if view.has(waits := f"{switch}.waits-{lie}"):
        relays[waits] = False
    return relays | {_called(switch, lie): True, _called(switch, OTHER[lie]): False}


def _on_its_way(view: View, switch: str, lie: Position) -> bool:
    waits = f"{switch}.waits-{lie}"  # for its turn, or for a neighbour to give up its route over the switch
    return view.motor(switch) == lie or (view.has(waits) and view.is_up(waits))
