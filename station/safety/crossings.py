"""The claims about highway crossings.

A stick's relays are read here as indications. Each is held to rule 19 at every step, and only then
allowed to excuse an occupied approach.
"""

from collections.abc import Callable
from functools import partial

from station.names import relays, terminals
from station.plan.graph import OTHER
from station.plan.model import Crossing
from station.plant.approaches import Departure
from station.relays.expr import FALSE, TRUE, Expr, all_of, any_of, late
from station.safety.watch import STEADY, Watch, arrives, before, dwelt, occupied, vacant

WARNS = "an occupied island warns, and so does an approach unless a rightly set stick masks it"
GATES = "gates come down after the lamps start, stay down for the train, and are up before the lamps stop"

_Never = Callable[[str, Expr], None]


def claim_crossings(watch: Watch) -> None:
    for name, crossing in watch.plant.crossings.items():
        never = partial(_never, watch, crossing, WARNS)
        quiet = ~relays.warning(name)
        on_the_road = ~all_of(map(vacant, crossing.islands))
        never("does not warn with an island occupied", on_the_road & quiet)

        excused = dict.fromkeys(crossing.approaches, _cut_out(watch, crossing, never))
        for move in watch.plant.departures[name]:
            _stick(watch, crossing, move, never)
            excused.update({f.track: excused[f.track] | relays.stick_masks(move.name, f.track) for f in move.far})
        for switch, tracks in watch.plant.sidings[name].items():
            stick = _siding_stick(watch, crossing, switch, never)
            excused.update({track: excused[track] | stick for track in tracks})
        coming = any_of(~vacant(track) & ~excuse for track, excuse in excused.items())
        cut_outs = crossing.cut_out_ms or crossing.siding_switches or crossing.house_switches
        save = ", with no cut-out in effect" if cut_outs else ""
        never(f"does not warn of a train in an approach{save}", coming & quiet)
        lamps = (watch.flashing(terminals.flasher(name, "left")), watch.flashing(terminals.flasher(name, "right")))
        never("does not flash its lamps", ~quiet & ~all_of(lamps))
        never("does not ring its bell", ~quiet & ~terminals.bell(name))
        if crossing.test_switch:
            never("does not answer its test switch", terminals.test_switch(name) & quiet)
        if crossing.gates:
            _gates(watch, crossing, on_the_road | coming, partial(_never, watch, crossing, GATES))


def _never(watch: Watch, crossing: Crossing, kind: str, what: str, circuit: Expr) -> None:
    graph = watch.plant.graph
    watch.never(kind, f"{crossing.name} {what}", circuit, graph.way_lines[graph.ways[crossing.islands[0]][0]])


def _stick(watch: Watch, crossing: Crossing, move: Departure, never: _Never) -> None:
    stick, held, origin = relays.stick(move.name), late(relays.stick(move.name)), move.origin
    if move.house_switch:
        watch.exception(f"the house-track stick of switch {move.house_switch} at {crossing.name}")
        whence = watch.detected(move.house_switch, "reverse")
    else:
        whence = any_of(occupied(track) & late(dwelt(watch, track)) for track in move.near)
    far_clear = all_of(
        vacant(far.track) | any_of(watch.detected(switch, OTHER[lie]) for switch, lie in far.needs) for far in move.far
    )
    never(f"sets {move.name} wrongly", stick & ~held & ~(arrives(origin) & whence & far_clear))

    over = relays.stick_timing(move.name)
    never(f"is not timing {move.name}", stick & (vacant(origin) | held & late(over)) & ~over)
    time_ms = max(1, crossing.stick_time_ms - watch.plant.timing.loss_of_shunt_ms)
    expired = watch.keep(f"expired {move.name}", late(over), time_ms)
    gone = vacant(origin) & all_of(vacant(far.track) for far in move.far)
    never(f"holds {move.name} after its time, or after the train has gone", stick & (held & expired | gone))
    recrosses = held & late(over) & occupied(origin) & any_of(map(arrives, move.near))
    never(f"holds {move.name} after the train has come back over the road", stick & recrosses)
    never(f"holds {move.name} while the power is off or an input is lost", stick & ~STEADY)
    island_clears = held & ~late(over) & vacant(origin) & ~late(vacant(origin))
    never(f"holds {move.name} for a train that has backed off", stick & island_clears & ~all_of(map(vacant, move.near)))
    masked_far = [far.track for far in move.far]
    flickers = held & ~late(over) & ~any_of(map(occupied, [origin, *masked_far]))
    flickers &= any_of(late(relays.stick_masks(move.name, track)) for track in masked_far)
    never(f"holds {move.name} after its tracks have all recovered together", stick & flickers)
    for far in move.far:
        mask, masked = relays.stick_masks(move.name, far.track), late(relays.stick_masks(move.name, far.track))
        in_sequence = arrives(far.track) & any_of(
            ~vacant(rear) & (~late(over) if rear == origin else TRUE) for rear, _ in far.entries
        )
        never(f"masks {far.track} for no receding train", mask & ~(stick & (masked | in_sequence)))
        again = stick & masked & (arrives(far.track) | ~mask)
        never(f"holds {move.name} when {far.track} is occupied again", again)


def _siding_stick(watch: Watch, crossing: Crossing, switch: str, never: _Never) -> Expr:
    watch.exception(f"the siding stick of switch {switch} at {crossing.name}")
    stick = relays.siding_stick(crossing.name, switch)
    expired = watch.keep(f"expired {stick.name}", ~terminals.detector(switch, "reverse"), crossing.stick_time_ms)
    tracks = watch.plant.sidings[crossing.name][switch]
    points = [track for track in watch.plant.switches[switch].tracks if track in tracks]
    memory = f"used {crossing.name} {switch}"
    used = watch.keep(
        memory, STEADY & (any_of(dwelt(watch, t) for t in points) | before(memory) & ~all_of(map(vacant, tracks)))
    )
    train = late(stick) & used & ~expired & ~any_of(map(arrives, points))
    never(f"holds {stick.name} wrongly", stick & ~watch.detected(switch, "reverse") & ~train)
    return stick


def _cut_out(watch: Watch, crossing: Crossing, never: _Never) -> Expr:
    if not crossing.cut_out_ms:
        return FALSE
    name, cut = crossing.name, relays.cut_out(crossing.name)
    watch.exception(f"the timed cut-out of the approaches at {name}")
    expired = watch.keep(f"expired {cut.name}", late(cut), crossing.cut_out_ms)
    asked = (terminals.control("cut-out", name) | late(cut)) & ~terminals.control("cut-in", name)
    never("is cut out unasked, or for too long", cut & (~asked | expired))
    return cut


def _gates(watch: Watch, crossing: Crossing, train: Expr, never: _Never) -> None:
    name = crossing.name
    lamps = relays.warning(name)
    flashed = watch.keep(f"flashed {name}", late(lamps), crossing.gate_delay_ms)
    overdue: Expr = flashed
    for gate in terminals.GATES[: 1 + crossing.exit_gates]:
        held, was_held = terminals.gate_held(name, gate), late(terminals.gate_held(name, gate))
        if gate == "gate":
            never("drops its gates before the lamps have flashed", was_held & ~held & ~flashed)
        else:
            overdue = watch.keep(f"emptied {name}", ~terminals.gate_held(name, "gate"), crossing.exit_delay_ms)
            never("drops its exit gates before the others", was_held & ~held & terminals.gate_held(name, "gate"))
        never(f"lifts its {gate}s in front of a train", train & held & ~was_held)
        never(f"holds its {gate}s up in front of a train", train & held & overdue)
        if crossing.gate_contacts:
            raised = held & terminals.gate_contact(name, gate, "up") & ~terminals.gate_contact(name, gate, "down")
        else:
            raised = watch.keep(f"raised {name} {gate}", held, crossing.gate_travel_ms)
        never(f"stops its lamps before the {gate}s are up", ~lamps & ~raised)
        if crossing.gate_contacts:
            lowered = ~held & terminals.gate_contact(name, gate, "down") & ~terminals.gate_contact(name, gate, "up")
        else:
            lowered = watch.keep(f"lowered {name} {gate}", ~held, crossing.gate_travel_ms)
        never(f"says that its {gate}s are down before they are", relays.gates_down(name) & ~lowered)
