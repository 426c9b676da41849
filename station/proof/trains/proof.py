"""Proves that no accident can happen: at the signals by induction, and at each road by IC3."""

from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import islice

from station.core import Logic
from station.plan.graph import POSITIONS
from station.proof import exercise
from station.proof.engine.gates import NO, Machine
from station.proof.engine.ic3 import reach
from station.proof.engine.induction import Progress, invariants, unreported
from station.proof.engine.solver import Deadline, OutOfTime
from station.proof.lemmas import Hints
from station.proof.railway import counted_railway, railway_at_road, signalled_railway
from station.proof.railway.layout import RESTART, Accident, Railway
from station.proof.railway.roads import gates_due, reached
from station.proof.trains.count_hints import hints_for_counts
from station.proof.trains.hints import hints_for_trains
from station.proof.trains.joined import Joined, model_of, terminals_of
from station.proof.trains.story import Search, Story
from station.proof.trains.witness import Witness
from station.relays.expr import contacts
from station.relays.network import Network

_WITNESSES = 8  # routes; the tests run every route of the examples
_FIRST_LOOK = 18  # scans searched for a story before IC3 has its turn
_PATIENCE_S = 120  # for each of those, so that a hint that is wanting does not cost the whole time limit


@dataclass
class Outcome:
    """Of one railway. With no `story` and no `doubt`, it is proved."""

    impossible: list[str] = field(default_factory=list)  # the kinds of accident
    assumed: list[str] = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)
    trains_run: int = 0
    story: Story | None = None
    doubt: Accident | None = None
    why: str = ""

    @property
    def proved(self) -> bool:
        return not self.story and not self.doubt


def _outcome(railway: Railway) -> Outcome:
    kinds = list(dict.fromkeys(accident.kind for accident in railway.accidents))
    return Outcome(kinds, list(railway.assumed) if kinds else [], railway.gaps)


def prove_signals(
    logic: Logic, passes: int, unproved: Collection[int], deadline: Deadline, progress: Progress = unreported
) -> Outcome:
    """The logic's own lemmas and claims are taken as proved, but for those whose places in `facts` are listed."""
    railway = signalled_railway(logic.plant, terminals_of(logic))
    if not railway.accidents:
        return _outcome(railway)
    return _by_induction(
        Joined(logic, railway, hints_for_trains(logic.plant, railway), passes), unproved, deadline, progress
    )


def prove_counts(logic: Logic, passes: int, deadline: Deadline) -> Outcome:
    """That each track between sensors sees its trains, which the other proofs then count on."""
    joined = Joined(logic, counted_railway(logic.plant, terminals_of(logic)), hints_for_counts(logic.plant), passes)
    return _by_induction(joined, range(len(joined.facts)), deadline, unreported)


def _by_induction(joined: Joined, unproved: Collection[int], deadline: Deadline, progress: Progress) -> Outcome:
    outcome = _outcome(joined.railway)
    known = [fact for place, fact in enumerate(joined.facts) if place not in unproved]
    safe = [-literal for literal in joined.accidents.values()]
    given, restart = [*known, *joined.laws], joined.model.inputs[RESTART.name]
    proved = invariants(joined.machine, joined.hints, safe, deadline, progress, given, restart, joined.model.memories())
    if doubts := [accident for accident, literal in joined.accidents.items() if -literal not in proved]:
        _decide(outcome, joined, doubts, [*known, *proved], deadline)
    return outcome


def _decide(outcome: Outcome, joined: Joined, doubts: list[Accident], known: list[int], deadline: Deadline) -> None:
    outcome.doubt, outcome.why = doubts[0], "it was neither proved impossible, nor was a way found for it to happen"
    bad = joined.machine.any(joined.accidents[accident] for accident in doubts)
    try:
        search = Search(joined, known, deadline.within(_PATIENCE_S))
        outcome.story = search.run(_FIRST_LOOK)
        if not outcome.story and reach(joined.machine, bad, [*known, *joined.laws], search.deadline) is None:
            outcome.doubt = None
        elif not outcome.story:
            outcome.story = search.run()
    except OutOfTime:
        deadline.check()


def trains_run(logic: Logic, most: int = _WITNESSES) -> Outcome:
    """Call it only for logic whose routes are known to work, so that a failure is the model's."""
    plant = logic.plant
    railway = signalled_railway(plant, terminals_of(logic))
    routes = [route for route in plant.routes if not exercise.against_the_current(plant, route)]
    routes = [route for route in routes if not exercise.has_conditions(plant, route) and railway.seen(route.ends[0])]
    if not routes or not railway.accidents:
        return Outcome()
    chosen = islice(routes, 0, None, -(-len(routes) // most))
    if count := sum(map(Witness(logic, railway).runs, chosen)):
        return Outcome(trains_run=count)
    return Outcome(doubt=railway.accidents[0], why="the model could run no train here, so it proves nothing")


def prove_road(logic: Logic, name: str, passes: int, deadline: Deadline) -> Outcome:
    railway = railway_at_road(logic.plant, terminals_of(logic), name)
    outcome, machine, pairs = _outcome(railway), Machine(), [(f"{name}.gate.TE", gates_due().name)]
    model = model_of(machine, _near(logic, railway), railway, pairs, passes)
    laws = [model.literal(law) for law in railway.laws]
    for accident in railway.accidents:
        if reach(machine, model.literal(accident.when), laws, deadline) is not None:
            joined = Joined(logic, railway, Hints(logic.plant, pairs=pairs), passes)
            _decide(outcome, joined, [accident], [], deadline)
            if not outcome.proved:
                return outcome
    if (arrival := model.value.get(reached().name, NO)) != NO:
        if reach(machine, arrival, laws, deadline) is None:
            outcome.gaps.append(f"that {name} warns before a train is on the island: each approach is an exception")
        else:
            outcome.trains_run = 1
    return outcome


def _near(logic: Logic, railway: Railway) -> Network:
    """The circuits that a crossing depends on. Each switch's last control and each count is cut loose."""
    network = logic.network
    loose = {f"{name}.{position[0].upper()}WS" for name in logic.plant.switches for position in POSITIONS}
    loose |= {f"{track}R" for track in logic.plant.tracks if logic.plant.counted(track)}
    circuits = [*(relay.coil for relay in railway.relays), *railway.laws, *(each.when for each in railway.accidents)]
    found: dict[str, None] = {}
    for circuit in circuits:
        for name in (contact.name for contact in contacts(circuit) if contact.name not in found):
            found[name] = None
            if name in network.by_name and name not in loose:
                circuits.append(network.by_name[name].coil)
    relays = [relay for relay in network.relays if relay.name in found and relay.name not in loose]
    inputs = [name for name in (*network.inputs, *sorted(loose)) if name in found]
    return Network(inputs, [name for name in network.pulses if name in found], relays)
