"""Cuts an incident out of the record as a scenario.

A scenario starts at rest and a record does not. So the cut reaches back to a start of the station, or to
the latest quiet moment whose relays a few steps can set up again.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from station.core import Interlocking, Logic, parse_control
from station.errors import UserError, WordingError
from station.recorder.moments import shown
from station.recorder.replay import Replay, Replayed
from station.recorder.rows import Step
from station.recorder.wording import printable
from station.text import MAX_DURATION_MS, format_duration

STEP_MS = 100  # what a scenario's step takes, unless it ends in a wait
MOST_STEPS = 20_000
_MOST_CHECKPOINTS, _MOST_QUIET_MOMENTS, _MOST_TIMERS = 8, 40, 1_000


class Told(NamedTuple):
    """A step in a scenario's words."""

    step: Step
    acts: Sequence[str] = ()
    expected: Sequence[str] = ()
    remark: str = ""


class Opening(NamedTuple):
    number: int  # of the step that it stands for
    lines: list[str]
    exact: bool


def cut(replay: Replay, first: int, last: int) -> tuple[str, Logic]:
    """The scenario, and the logic that it runs on."""
    oldest, newest = replay.record.span()
    first, last = max(first, oldest), min(last, newest)
    if not 0 < first <= last:
        raise UserError("nothing was recorded between those moments. See station log.")
    opening = _opening(replay, first)
    steps = (each for each in replay.steps(opening.number, last) if each.number >= opening.number)
    start = next(steps)
    logic, lines = start.il.logic, list(opening.lines)
    if not opening.exact:
        lines.insert(0, "# No quiet moment came before this, so the opening is only near to how things stood.")
    timeline = [Told(start.step)]
    for each in steps:
        if len(timeline) > MOST_STEPS:
            raise UserError(f"that is over {MOST_STEPS:,} steps. Narrow it with --since and --until.")
        if each.resumed and (each.step.n != 1 or each.il.logic is not logic):
            raise UserError(f"step {each.number} follows a gap or a new station file. End the cut before it.")
        if each.resumed or each.step.action in ("scan", "control"):
            timeline.append(_told(each))
    title = f"# {logic.plant.name} ({logic.checksum}) from {shown(start.step.wall_ms)}, out of its record."
    return "\n".join([title, *lines, "", *_timed(timeline), ""]), logic


def _opening(replay: Replay, first: int) -> Opening:
    """The latest at or before the step ahead of `first`."""
    near, end = None, first
    for _ in range(_MOST_CHECKPOINTS):
        if (checkpoint := replay.record.checkpoint_before(end)) is None:
            break
        quiet: deque[tuple[int, Interlocking]] = deque(maxlen=_MOST_QUIET_MOMENTS)
        begun = None
        for each in replay.steps(checkpoint, max(checkpoint, min(end, first - 1))):
            il = each.il
            if each.step.n == 1:
                begun = Opening(each.number, _blocks(il), exact=True)
            elif il.next_due_ms(each.step.at_ms, flashers=False) is None or not (near or quiet):
                quiet.append((each.number, Interlocking.restore(il.logic, il.snapshot())))
        for number, il in reversed(quiet):
            opening = Opening(number, *_set_up(il))
            if opening.exact:
                return opening
            near = near or opening
        if begun:
            return begun
        end = checkpoint - 1
    if near is None:
        raise UserError(f"those steps cannot be replayed: {', '.join(replay.skipped)}.")
    return near


def _set_up(il: Interlocking) -> tuple[list[str], bool]:
    """Steps that lead from rest toward this state, and whether they reach it, relay for relay."""
    logic, state = il.logic, il.state()
    inputs = {name: il.is_up(relay) for name, relay in logic.sheet.input_relays.items()}
    controls = [f"traffic {name} {b['direction']}" for name, b in state["blocks"].items() if b["direction"]]
    controls += [f"clear {name}{' fleet' * route['fleet']}" for name, route in state["routes"].items()]
    controls += ["local on"] * (state["mode"] == "local")
    lines = [*_blocks(il), "; ".join([*_input_steps(logic, inputs), "restart"])]
    twin, now_ms = Interlocking(logic, kept=il.kept), 0
    twin.scan(now_ms, inputs)
    for control in [None, *controls]:
        if control:
            twin.control(now_ms, control, "local" if control == "local on" else "office")
            lines.append(control)
        began_ms = now_ms
        for _ in range(_MOST_TIMERS):
            if (due_ms := twin.next_due_ms(now_ms, flashers=False)) is None:
                break
            twin.scan(now_ms := due_ms)
        lines += [f"wait {format_duration(now_ms - began_ms)}"] * (now_ms > began_ms)
    same = all(twin.is_up(relay) == il.is_up(relay) for relay in logic.network.names)
    return lines, same and il.next_due_ms(now_ms, flashers=False) is None


def _blocks(il: Interlocking) -> list[str]:
    return [f"block {name}" for name in il.state()["out_of_service"]]


def _input_steps(logic: Logic, values: dict[str, Any]) -> list[str]:
    """Every input is set outright, so the simulator's own machines play no part."""
    return [
        f"{'vacate' if value else 'occupy'} {name}"
        if logic.inputs[name].kind == "track"
        else f"set {name} {'on' if value else 'off'}"
        for name, value in values.items()
    ]


def _told(each: Replayed) -> Told:
    step, logic = each.step, each.il.logic
    ended = {(e.kind, e.name): f"{e.name} {e.value}" for e in step.events if e.kind in ("signal", "output")}
    # A signal's aspect stands for its lamps.
    expected = [w for (kind, name), w in ended.items() if kind == "signal" or logic.outputs[name].kind != "lamp"]
    if step.action == "scan":
        return Told(step, _input_steps(logic, step.argument) + ["restart"] * (step.n == 2), expected)
    if step.action != "control":
        return Told(step)
    text, source = step.argument
    try:
        control = parse_control(logic, text)
    except WordingError:
        return Told(step, (), expected, f"{text[:200]}: not a control")
    if control.verb == "local" and source != "local":  # a scenario gives these at the station
        return Told(step, (), expected, f"{control}: refused to the office")
    act = f"{'local ' * (source == 'local' and control.verb != 'local')}{control}"
    reason = next((event.detail for event in step.events if event.kind == "refusal"), "")
    return Told(step, [act], ["refused" if reason else "accepted", *expected], reason)


def _timed(timeline: list[Told]) -> Iterator[str]:
    owed_ms = 0
    for (step, acts, expected, remark), after in zip(timeline, [*timeline[1:], None], strict=True):
        gap_ms = 0 if after is None or after.step.n <= 2 else after.step.at_ms - step.at_ms
        while owed_ms > 0 and (acts or expected or remark):
            yield f"wait {format_duration(min(owed_ms, MAX_DURATION_MS))}"
            owed_ms -= min(owed_ms, MAX_DURATION_MS)
        if acts:
            brief = gap_ms < 2 * STEP_MS  # the next thing could happen within the step's usual time
            yield f"{'; '.join([*acts, *['wait 0 s'] * brief])}  # {shown(step.wall_ms)[11:]}"
            gap_ms -= 0 if brief else STEP_MS
        if expected:
            yield "; ".join(f"expect {words}" for words in expected)
        if remark:
            yield f"# {printable(remark)}"
        owed_ms += gap_ms
