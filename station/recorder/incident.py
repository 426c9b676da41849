"""Cuts an incident out of the record as a scenario.

A scenario starts at rest and a record does not. So the cut reaches back to a quiet moment that a few steps
can set up again, or to a start of the station. Timers that show nowhere may have been running at a quiet
moment, so there are several cuts to try, and running one tells whether it is true to the record.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from station.core import Logic
from station.core.room import RelayRoom
from station.core.schematic import Schematic
from station.errors import UserError
from station.recorder.replay import Replay, Replayed, control_of, logic_of
from station.recorder.rows import Step
from station.recorder.wording import printable, shown
from station.text import MAX_DURATION_MS, format_duration

STEP_MS = 100  # what a scenario's step takes, unless it ends in a wait
MOST_STEPS = 20_000
_MOST_CHECKPOINTS, _MOST_QUIET_MOMENTS, _MOST_TIMERS = 4, 8, 1_000


class Told(NamedTuple):
    """A step in a scenario's words."""

    step: Step
    acts: Sequence[str] = ()
    expected: Sequence[str] = ()
    remark: str = ""


class Opening(NamedTuple):
    number: int  # of the step that it stands for
    lines: list[str]


def cuts(replay: Replay, first: int, last: int) -> Iterator[tuple[str, Logic]]:
    """Scenarios for these steps, the shortest first, each with the logic that this release makes of their file."""
    oldest, newest = replay.record.span()
    first, last = max(first, oldest), min(last, newest)
    if not 0 < first <= last:
        raise UserError("nothing was recorded between those moments. See station log.")
    for opening in _openings(replay, first):
        yield _cut(replay, opening, last)


def _cut(replay: Replay, opening: Opening, last: int) -> tuple[str, Logic]:
    steps = (each for each in replay.steps(opening.number, last) if each.number >= opening.number)
    start = next(steps)
    schematic = start.room.schematic
    if (logic := logic_of(run := replay.record.run(start.run))) is None:
        what = "this release cannot read the station file that ran"
        raise UserError(f"{what}. Make the cut with fieldstation {printable(run.release)}.")
    timeline = [Told(start.step)]
    for each in steps:
        if len(timeline) > MOST_STEPS:
            raise UserError(f"that is over {MOST_STEPS:,} steps. Narrow it with --since and --until.")
        if each.resumed and (each.step.n != 1 or each.room.schematic is not schematic):
            raise UserError(f"step {each.number} follows a gap or a new station file. End the cut before it.")
        if each.resumed or each.step.action in ("scan", "control"):
            timeline.append(_told(each))
    title = f"# {schematic.station} ({schematic.checksum}) from {shown(start.step.wall_ms)}, out of its record."
    return "\n".join([title, *opening.lines, "", *_timed(timeline), ""]), logic


def _openings(replay: Replay, first: int) -> Iterator[Opening]:
    """Going back from `first`."""
    end, rough = first, None
    for _ in range(_MOST_CHECKPOINTS):
        if (checkpoint := replay.record.checkpoint_before(end)) is None:
            break
        quiet: deque[tuple[int, RelayRoom]] = deque(maxlen=_MOST_QUIET_MOMENTS)
        begun = None
        for number, _, step, room, *_ in replay.steps(checkpoint, max(checkpoint, min(end, first - 1))):
            if step.n == 1:
                begun = Opening(number, _blocks(room))
            elif _is_quiet(room.state()):
                quiet.append((number, RelayRoom(room.schematic, room.kept).resume(room.snapshot())))
            elif rough is None:
                rough = Opening(number, ["# This opening is only near to how things stood.", *_set_up(room)[0]])
        for number, room in reversed(quiet):
            lines, alike = _set_up(room)
            if alike:
                yield Opening(number, lines)
        if begun:
            yield begun
            return
        end = checkpoint - 1
    if rough:
        yield rough


def _is_quiet(state: dict[str, Any]) -> bool:
    held = any(route["state"] != "cleared" for route in state["routes"].values())
    moving = any(switch["motor"] != "off" for switch in state["switches"].values())
    return not (held or moving or state["time_running"])


def _set_up(room: RelayRoom) -> tuple[list[str], bool]:
    """Steps that lead from rest toward this state, and whether they reach it."""
    schematic, state = room.schematic, room.state()
    inputs = {name: room.is_up(terminal.relay) for name, terminal in schematic.inputs.items()}
    controls = [f"reset {name}" for name, c in state.get("counts", {}).items() if c["known"] and not c["count"]]
    controls += [f"traffic {name} {b['direction']}" for name, b in state["blocks"].items() if b["direction"]]
    controls += [f"clear {name}{' fleet' * route['fleet']}" for name, route in state["routes"].items()]
    controls += ["local on"] * (state["mode"] == "local")
    lines = [*_blocks(room), "; ".join([*_input_steps(schematic, inputs), "restart"])]
    twin, now_ms = RelayRoom(schematic, room.kept), 0
    twin.scan(now_ms, inputs)
    for control in [None, *controls]:
        if control:
            twin.operate(now_ms, control, "local" if control == "local on" else "office")
            lines.append(control)
        began_ms = now_ms
        for _ in range(_MOST_TIMERS):
            if (due_ms := twin.next_due_ms(now_ms, flashers=False)) is None:
                break
            twin.scan(now_ms := due_ms)
        lines += [f"wait {format_duration(now_ms - began_ms)}"] * (now_ms > began_ms)
    return lines, twin.state() | {"alarms": None} == state | {"alarms": None}


def _blocks(room: RelayRoom) -> list[str]:
    return [f"block {name}" for name in room.state()["out_of_service"]]


def _input_steps(schematic: Schematic, values: dict[str, Any]) -> list[str]:
    """Every input is set outright, so the simulator's own machines play no part."""
    return [
        f"{'vacate' if value else 'occupy'} {name}"
        if name in schematic.inputs and schematic.inputs[name].kind == "track"
        else f"set {name} {'on' if value else 'off'}"
        for name, value in values.items()
    ]


def _told(each: Replayed) -> Told:
    step, schematic = each.step, each.room.schematic
    ended = {(e.kind, e.name): f"{e.name} {e.value}" for e in step.events if e.kind in ("signal", "output")}
    # A signal's aspect stands for its lamps.
    lamps = {name for name, output in schematic.outputs.items() if output.kind == "lamp"}
    expected = [words for (kind, name), words in ended.items() if kind == "signal" or name not in lamps]
    if step.action == "scan":
        return Told(step, _input_steps(schematic, step.argument) + ["restart"] * (step.n == 2), expected)
    if step.action != "control":
        return Told(step)
    _, kind, control, source, reason = control_of(step)
    lines_a_route = control.startswith("route ") and (kind == "control" or not reason.endswith((".", "?")))
    if control not in schematic.controls and not lines_a_route:
        return Told(step, (), expected, f"{control}: not a control")
    sets_mode = control.startswith("local ")
    if sets_mode and source != "local":  # a scenario gives these at the station
        return Told(step, (), expected, f"{control}: refused to the office")
    act = f"{'local ' * (source == 'local' and not sets_mode)}{control}"
    return Told(step, [act], ["refused" if kind == "refusal" else "accepted", *expected], reason)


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
