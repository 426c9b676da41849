"""The claims about highway crossings.

A stick's relays are read here as indications. Each is held to rule 19 at every step, and only then
allowed to excuse an occupied approach.
"""

from collections.abc import Callable
from functools import partial

from station.plan.graph import OTHER
from station.plan.model import Crossing
from station.plant.approaches import Departure
from station.relays.expr import FALSE, Expr, all_of, any_of, up, was
from station.safety.trains import vacant
from station.safety.watch import Watch, before, occupied

WARNS = "an occupied island warns, and so does an approach unless a rightly set stick masks it"
GATES = "gates come down after the lamps start, stay down for the train, and are up before the lamps stop"

_Never = Callable[[str, Expr], None]


def claim_crossings(watch: Watch) -> None:
    for name, crossing in watch.plant.crossings.items():
        never = partial(_never, watch, crossing, WARNS)
        quiet = ~up(f"{name}.warning")
        on_the_road = ~all_of(map(vacant, crossing.islands))
        never("does not warn with an island occupied", on_the_road & quiet)

        excused = dict.fromkeys(crossing.approaches, _cut_out(watch, crossing, never))
        for move in watch.plant.departures[name]:
            _stick(watch, crossing, move, never)
            excused.update({f.track: excused[f.track] | up(f"{move.name}.on-{f.track}") for f in move.far})
        for switch, tracks in watch.plant.sidings[name].items():
            stick = _siding_stick(watch, crossing, switch, never)
            excused.update({track: excused[track] | stick for track in tracks})
        coming = any_of(~vacant(track) & ~excuse for track, excuse in excused.items())
        cut_outs = crossing.cut_out_ms or crossing.siding_switches or crossing.house_switches
        save = ", with no cut-out in effect" if cut_outs else ""
        never(f"does not warn of a train in an approach{save}", coming & quiet)
        never("does not ring its bell", ~quiet & ~up(f"{name}.bell"))
        if crossing.test_switch:
            never("does not answer its test switch", up(f"{name}.test") & quiet)
        if crossing.gates:
            _gates(watch, crossing, on_the_road | coming, partial(_never, watch, crossing, GATES))


def _never(watch: Watch, crossing: Crossing, kind: str, what: str, circuit: Expr) -> None:
    graph = watch.plant.graph
    watch.never(kind, f"{crossing.name} {what}", circuit, graph.way_lines[graph.ways[crossing.islands[0]][0]])


def _arrives(track: str) -> Expr:
    return before(f"vacant {track}") & occupied(track)


def _stick(watch: Watch, crossing: Crossing, move: Departure, never: _Never) -> None:
    stick, held, origin = up(move.name), was(move.name), move.origin
    if move.house_switch:
        watch.exceptions.append(f"the house-track stick of switch {move.house_switch} at {crossing.name}")
        whence = watch.detected(move.house_switch, "reverse")
    else:
        whence = any_of(occupied(track) & ~was(f"{track}R") for track in move.near)
    far_clear = all_of(
        vacant(far.track) | any_of(watch.detected(switch, OTHER[lie]) for switch, lie in far.needs) for far in move.far
    )
    never(f"sets {move.name} wrongly", stick & ~held & ~(_arrives(origin) & whence & far_clear))

    over = up(f"{move.name}.over")
    never(f"is not timing {move.name}", stick & (vacant(origin) | held & was(over.name)) & ~over)
    time_ms = max(1, crossing.stick_time_ms - watch.plant.timing.loss_of_shunt_ms)
    expired = watch.keep(f"expired {move.name}", was(over.name), time_ms)
    gone = vacant(origin) & all_of(vacant(far.track) for far in move.far)
    never(f"holds {move.name} after its time, or after the train has gone", stick & (held & expired | gone))
    recrosses = held & was(over.name) & occupied(origin) & any_of(map(_arrives, move.near))
    never(f"holds {move.name} after the train has come back over the road", stick & recrosses)
    for far in move.far:
        mask, masked = up(f"{move.name}.on-{far.track}"), was(f"{move.name}.on-{far.track}")
        in_sequence = _arrives(far.track) & any_of(~vacant(rear) for rear, _ in far.entries)
        never(f"masks {far.track} for no receding train", mask & ~(stick & (masked | in_sequence)))
        again = stick & masked & (_arrives(far.track) | ~mask)
        never(f"holds {move.name} when {far.track} is occupied again", again)


def _siding_stick(watch: Watch, crossing: Crossing, switch: str, never: _Never) -> Expr:
    watch.exceptions.append(f"the siding stick of switch {switch} at {crossing.name}")
    stick = up(f"{crossing.name}.{switch}.WSR")
    expired = watch.keep(f"expired {stick.name}", ~up(f"{switch}.reverse"), crossing.stick_time_ms)
    tracks = watch.plant.sidings[crossing.name][switch]
    points = [track for track in watch.plant.switches[switch].tracks if track in tracks]
    memory = f"used {crossing.name} {switch}"
    used = watch.keep(memory, ~all_of(map(vacant, tracks)) & (before(memory) | ~all_of(map(vacant, points))))
    train = was(stick.name) & used & ~expired & ~any_of(map(_arrives, points))
    never(f"holds {stick.name} wrongly", stick & ~watch.detected(switch, "reverse") & ~train)
    return stick


def _cut_out(watch: Watch, crossing: Crossing, never: _Never) -> Expr:
    if not crossing.cut_out_ms:
        return FALSE
    name, cut = crossing.name, up(f"{crossing.name}.cut-out")
    watch.exceptions.append(f"the timed cut-out of the approaches at {name}")
    expired = watch.keep(f"expired {cut.name}", was(cut.name), crossing.cut_out_ms)
    asked = (up(f"cut-out {name}") | was(cut.name)) & ~up(f"cut-in {name}")
    never("is cut out unasked, or for too long", cut & (~asked | expired))
    return cut


def _gates(watch: Watch, crossing: Crossing, train: Expr, never: _Never) -> None:
    name = crossing.name
    lamps = up(f"{name}.warning")
    flashed = watch.keep(f"flashed {name}", was(lamps.name), crossing.gate_delay_ms)
    overdue: Expr = flashed
    for gate in ("gate", "exit-gate")[: 1 + crossing.exit_gates]:
        held, was_held = up(f"{name}.{gate}"), was(f"{name}.{gate}")
        if gate == "gate":
            never("drops its gates before the lamps have flashed", was_held & ~held & ~flashed)
        else:
            overdue = watch.keep(f"emptied {name}", ~up(f"{name}.gate"), crossing.exit_delay_ms)
            never("drops its exit gates before the others", was_held & ~held & up(f"{name}.gate"))
        never(f"lifts its {gate}s in front of a train", train & held & ~was_held)
        never(f"holds its {gate}s up in front of a train", train & held & overdue)
        if crossing.gate_contacts:
            raised = held & up(f"{name}.{gate}s-up") & ~up(f"{name}.{gate}s-down")
        else:
            raised = watch.keep(f"raised {name} {gate}", held, crossing.gate_travel_ms)
        never(f"stops its lamps before the {gate}s are up", ~lamps & ~raised)
