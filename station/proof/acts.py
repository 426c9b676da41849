"""Puts a trace's inputs and controls into a scenario's words."""

from collections.abc import Container, Iterator, Sequence

from station.proof.engine.gates import NO, YES, Frame, Gates
from station.proof.shrink import Moment
from station.proof.subject import Subject
from station.proof.timing import Step
from station.sim.scenario.script import STEP_MS

_SCANS_TO_REST = 10
_SIMULATED = ("detector", "gate", "lock")  # kinds of input


class Acts:
    """Only the variables `inside` are told of. `read` are the literals whose values each step must have."""

    def __init__(self, subject: Subject, inside: Container[int]) -> None:
        self._machine, self._logic, model = subject.machine, subject.logic, subject.model
        self._inputs = {name: model.inputs[name] for name in self._logic.network.inputs if model.inputs[name] in inside}
        self._selector = model.selector if any(bit in inside for bit in model.selector) else []
        self._timers = [timer for timer in model.timers.values() if timer.expires in inside]
        self._rest_ms = 0
        self.read = [*self._inputs.values(), *self._selector]

    def at_rest(self, cone: Sequence[int]) -> dict[int, int]:
        """The latches as a scenario finds them. A search that starts from there is spared the start-up."""
        machine, logic = self._machine, self._logic
        rests = {relay for name, relay in logic.sheet.input_relays.items() if logic.inputs[name].rest}
        given = {variable: NO for variable in cone if not machine.feeds[variable]}
        given |= {variable: YES for name, variable in self._inputs.items() if name in rests}
        given |= {timer.expires: YES for timer in self._timers}
        pulses = logic.network.pulses
        reset = pulses.index("reset all") + 1 if "reset all" in pulses else 0  # as a scenario begins
        for scan in range(_SCANS_TO_REST):
            given |= {bit: YES if reset >> n & 1 and scan == 1 else NO for n, bit in enumerate(self._selector)}
            given |= (state := (frame := Frame(machine, Gates(), cone, given)).onward())
        self._rest_ms = max((t.relay.pick_ms for t in self._timers if frame.get(t.was_up) == YES), default=0)
        return state

    def oddities(self) -> dict[str, list[int]]:
        """What makes a scenario longer: a control, and an input that is not at rest or that changes."""
        machine, logic = self._machine, self._logic
        rests = {relay: logic.inputs[name].rest for name, relay in logic.sheet.input_relays.items()}
        restless = [-variable if rests.get(name) else variable for name, variable in self._inputs.items()]
        changes = [machine.differ(literal, machine.latch(literal)) for literal in restless]
        return {"controls": [machine.any(self._selector)], "changes": changes}

    def moments(
        self, steps: Sequence[Step], times: list[int], rested: bool, restart: int = NO,
        events: Sequence[tuple[int, str]] = (),
    ) -> list[Moment]:  # fmt: skip
        """Unless the steps start from rest, they start with a restart."""
        logic = self._logic
        levels = {relay: logic.inputs[name].rest for name, relay in logic.sheet.input_relays.items()}
        moments = [Moment((), self._rest_ms)] if rested and self._rest_ms > logic.plant.start_up_ms else []
        for number, step in enumerate(steps):
            restarts = step.values.get(restart, False) or not (number or rested)
            acts = tuple(self._acts(step, levels, number == 0, restarts))
            notes = tuple(dict.fromkeys(words for literal, words in events if step.values[literal]))
            if not acts and moments and not moments[-1].then_ms:  # late contacts catch up in the same instant
                moments[-1] = moments[-1]._replace(notes=moments[-1].notes + notes)
            elif acts or notes or not moments:
                moments.append(Moment(acts, 0, notes))
            until_ms = times[number + 1] - times[number] if number + 1 < len(times) else STEP_MS
            moments[-1] = moments[-1]._replace(then_ms=moments[-1].then_ms + until_ms)
        return moments

    def _acts(self, step: Step, levels: dict[str, bool], first: bool, restarts: bool) -> Iterator[str]:
        logic = self._logic
        for name, relay in logic.sheet.input_relays.items():
            if relay in self._inputs:
                on, kind = step.values[self._inputs[relay]], logic.inputs[name].kind
                # Whatever a simulated machine would drive is pinned from the start, since the prover chose it freely.
                if on != levels[relay] or (first and kind in _SIMULATED):
                    levels[relay] = on
                    yield (
                        f"{'vacate' if on else 'occupy'} {name}"
                        if kind == "track"
                        else f"set {name} {('off', 'on')[on]}"
                    )
        if restarts:
            levels.update({latch: False for latch, kept in logic.sheet.latches.items() if not kept})
            yield "restart"
        for control, lever in logic.sheet.levers.items():
            if lever.sets and (latch := lever.sets[0]) in self._inputs:
                on = step.values[self._inputs[latch]]
                if on == lever.sets[1] != levels.get(latch, False):
                    levels[latch] = on
                    yield f"local {control}" if lever.sealed else str(control)
        number = sum(step.values[bit] << place for place, bit in enumerate(self._selector))
        if 0 < number <= len(logic.network.pulses):
            yield logic.network.pulses[number - 1]
