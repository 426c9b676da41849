"""One station's logic, made ready to be proved."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from station.core import Logic
from station.names.terminals import track_relay
from station.proof.engine.gates import NO, YES, Machine
from station.proof.lemmas import Hints, hints_for
from station.proof.model import Model, no_later
from station.relays.expr import Contact, contacts, up
from station.relays.rack import MOST_SCANS


def lead_lemma(model: Model, first: str, second: str) -> int:
    """Of two pick-up timers: the first is never behind the second."""
    one, other, machine = model.timer(first), model.timer(second), model.machine
    if one is other:
        return YES
    behind = machine.all((other.running, -model.value[no_later(one, other)]))
    return machine.any((model.value[first], machine.all((-model.value[second], -behind))))


def leads(first: str, second: str) -> Contact:
    """The same, for use in a hint. The two must be among its `pairs`."""
    return up(f"ghost:{first} leads {second}")


@dataclass
class Manner:
    """How the real scan loop behaves, as far as one cone of the network can tell."""

    always: list[int]  # true in every real run
    scriptable: int  # a scenario can ask for this step: no input changes as a timer runs out, and no stick is recalled
    follows: int  # this step only lets late contacts catch up with the last
    restless: int  # too many such steps have followed one another


def _track_relays(logic: Logic) -> list[str]:
    """In the order of a walk along the rails."""
    walked: dict[str, None] = {}
    pending = list(reversed(logic.plant.tracks))
    while pending:
        if (track := pending.pop()) not in walked:
            walked[track] = None
            pending += logic.plant.graph.beside(track)
    return [track_relay(track).name for track in walked if logic.plant.tracks[track].detection == "circuit"]


class Subject:
    def __init__(self, logic: Logic, passes: int) -> None:
        self.logic, self.machine = logic, Machine()
        hints = hints_for(logic.plant)
        self.model = self._model(hints.pairs, passes)
        self.lemmas = self._lemmas(hints)
        self.broken = {claim: self.model.value[claim.relay] for claim in logic.watch.claims}
        self.facts = [*self.lemmas, *(-broken for broken in self.broken.values())]
        self.machine.landmarks = [self.model.value[relay] for relay in _track_relays(logic)]

    def _model(self, pairs: list[tuple[str, str]], passes: int) -> Model:
        return Model(self.machine, self.logic.network, pairs, passes)

    def _lemmas(self, hints: Hints) -> list[int]:
        """A hint about a relay that this plant lacks is of no use, and no harm."""
        model = self.model
        for pair in filter(model.follows_order, hints.pairs):
            model.value[leads(*pair).name] = lead_lemma(model, *pair)
        for ghost in hints.ghosts:
            if all(contact.name in model.value for contact in contacts(ghost.coil)):
                model.value[ghost.name] = model.literal(ghost.coil)
        lemmas = [*(leads(*pair) for pair in hints.leads), *hints.lemmas]
        return [model.literal(each) for each in lemmas if all(c.name in model.value for c in contacts(each))]

    def within(self, cone: Sequence[int], literals: Iterable[int]) -> list[int]:
        """Those of the literals that read nothing outside the cone."""
        inside = {YES, *cone}
        for variable, feeds in enumerate(self.machine.feeds):
            if feeds and all(abs(feed) in inside for feed in feeds):
                inside.add(variable)
        return [literal for literal in literals if abs(literal) in inside]

    def manner(self, cone: Sequence[int]) -> Manner:
        machine, model, inside = self.machine, self.model, set(cone)
        inputs = [model.inputs[name] for name in self.logic.network.inputs if model.inputs[name] in inside]
        changes = machine.any(machine.differ(variable, machine.latch(variable)) for variable in inputs)
        expiry = machine.any(timer.due for timer in model.timers.values() if timer.expires in inside)
        control = machine.any(model.selector) if inside.intersection(model.selector) else NO
        late = [name for name in self.logic.network.read_late if model.was(name) in inside]
        moved = machine.any(machine.differ(model.value[name], model.was(name)) for name in late)
        follows, started = machine.latch(machine.any((moved, control))), machine.latch(YES)

        # A control has a scan to itself, and nothing new is taken in until late contacts have caught up.
        event = machine.any((changes, expiry))
        always = [
            -machine.all((control, machine.any((event, -started)))),
            -machine.all((follows, machine.any((event, control)))),
        ]
        restless = moved
        for _ in range(MOST_SCANS - 1):
            restless = machine.all((moved, follows, machine.latch(restless)))
        recalls = (model.inputs[latch] for latch in self.logic.sheet.kept_sticks.values())
        unscriptable = [machine.all((changes, expiry)), *inside.intersection(recalls)]
        return Manner(always, -machine.any(unscriptable), follows, restless)
