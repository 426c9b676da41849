"""The claims about trains that pass a signal at stop, or vanish (rule 25)."""

from station.names import relays, terminals
from station.plan.graph import End
from station.plan.model import Signal
from station.relays.expr import TRUE, Contact, all_of, any_of, late
from station.safety.neighbours import signalled_over
from station.safety.watch import JUST_LOST, Watch, arrives, before, long_vacant, may_lie, now, occupied, vacant

UNEXPECTED = "a train that passes a signal at stop, or vanishes, raises an alarm and is protected"


def overrun(signal: str) -> Contact:
    """For one scan: a train has passed it at stop. That train then reserves its path like any other."""
    return now(f"overrun {signal}")


def watch_the_unexpected(watch: Watch) -> None:
    plant = watch.plant
    for signal in plant.signals.values():
        if signal.mast.rest.speed == "stop":
            _overrun(watch, signal)
    for track in plant.tracks:
        _vanishing(watch, track)


def _overrun(watch: Watch, signal: Signal) -> None:
    """The plain case, in which nothing else was beside the track that the train came onto."""
    graph, name, firsts = watch.plant.graph, signal.name, watch.plant.first_sections[signal.name]
    signs = []
    for first in firsts:
        ends = graph.ends(first.track)
        others = {rear.track: None for end in ends for rear in graph.behind(end) if rear not in graph.posts[name]}
        # Only at an edge where trains are signalled in, or sent by a neighbour, may one come from nowhere.
        unseen = any(map(watch.plant.undetected, others))
        if not unseen and all(not graph.is_edge(end.other) or not _leads_to_a_signal(watch, end) for end in ends):
            switches = watch.plant.switches_on[first.track]
            crew = any_of(terminals.lock_coil(switch.name) for switch in switches if switch.lock)
            signs.append(
                ~crew & may_lie(first.turn(firsts)) & arrives(first.track) & all_of(late(vacant(t)) for t in others)
            )
    behind = TRUE if watch.plant.undetected(signal.rear) else ~late(vacant(signal.rear))
    passes = watch.keep(f"overrun {name}", any_of(signs) & ~JUST_LOST & behind & ~before(f"proceed {name}"))
    breach = f"a train passes {name} at stop with no alarm"
    watch.never(UNEXPECTED, breach, passes & ~relays.overrun_alarm(name), graph.signal_lines[name])


def _leads_to_a_signal(watch: Watch, start: End) -> bool:
    graph, found, pending = watch.plant.graph, {start}, [start]
    while pending:
        if (end := pending.pop()) in graph.signal_after or end.way.switches:  # or a crew may bring it out of a spur
            return True
        pending += (onward for onward in graph.ahead(end) if onward not in found)
        found.update(pending)
    return False


def _vanishing(watch: Watch, track: str) -> None:
    plant, graph = watch.plant, watch.plant.graph
    if plant.tracks[track].detection != "circuit" or any(map(plant.undetected, graph.beside(track))):
        return
    edges = {end.side for end in graph.ends(track) if graph.is_edge(end)}
    blocks = [block for block in plant.blocks.values() if block.edge and block.edge.track == track]
    if edges - {block.edge.side for block in blocks if block.edge}:
        return
    joined = [
        (tied.track, may_lie((*end.way.switches, *tied.way.switches), before))
        for end in graph.ends(track)
        for tied in graph.joints[end]
    ]
    beside = any_of(lined & ~vacant(other) for other, lined in joined)
    comes = arrives(track) & ~JUST_LOST & any_of(lined & occupied(other) for other, lined in joined)
    failed = any_of(relays.release_in_effect(s.name) for s in plant.switches_on[track] if s.emergency_release)
    entering = watch.keep(f"entering {track}", ~failed & ~vacant(track) & (comes | before(f"entering {track}")))
    draws_in = occupied(track) & any_of(late(occupied(other)) & ~occupied(other) for other, _ in joined)
    entered = watch.keep(f"entered {track}", entering & (draws_in | before(f"entered {track}")))
    # The neighbour says `clear` unless the train has gone on to its part.
    goes = late(entered) & vacant(track) & ~beside & all_of(terminals.heard(block.name, "clear") for block in blocks)
    time_ms = max(
        [
            plant.timing.release_ms,
            *(plant.signals[s].release_ms for each in plant.sections_on[track] for s in each.over),
        ]
    )
    stays = before(f"vanished {track}") & ~long_vacant(watch, track, time_ms) & ~terminals.control("reset", track)
    lost = watch.keep(f"vanished {track}", goes | stays)
    line = graph.line_of(track)
    if plant.sections_on[track] or plant.switches_on[track]:
        watch.exception("a `reset` of a track on which a train has vanished")
    watch.never(UNEXPECTED, f"a train vanishes on {track} with no alarm", lost & ~relays.vanished_alarm(track), line)
    breach = f"a signal shows proceed over {track}, where a train has vanished"
    watch.never(UNEXPECTED, breach, lost & signalled_over(watch, track), line)
