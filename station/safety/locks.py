"""The claims about electric locks (rule 17)."""

from station.names import relays, terminals
from station.plan.model import Block, ElectricLock, Switch
from station.plant.routes import Section
from station.relays.expr import FALSE, TRUE, Expr, any_of, late
from station.safety.neighbours import Path, inroads, long_withdrawn, signalled_over
from station.safety.watch import STARTED, STEADY, Watch, arrives, before, now, occupied, vacant

LOCKS = "no electric lock releases in front of a train, and no signal clears over an open or unlocked switch"


def claim_lock(watch: Watch, switch: Switch, lock: ElectricLock, line: int) -> None:
    plant, name = watch.plant, switch.name
    released = terminals.lock_coil(name)
    releases = released & ~late(released)

    def never(what: str, circuit: Expr) -> None:
        watch.never(LOCKS, f"the lock of switch {name} {what}", circuit, line)

    asked = terminals.lock_door(name)
    if lock.by_office:
        asked = relays.lock_asked(name)
        ordered = (terminals.control("unlock", name) | late(asked)) & ~terminals.control("lock", name)
        never("is asked for with no control", asked & ~ordered)
    never("is released unasked, or before the start-up time has run", released & ~asked | releases & ~STARTED)
    signalled = any_of(signalled_over(watch, track) for track in switch.tracks)
    never("is asked for and a signal over it shows proceed", asked & signalled)
    if switch.only_when != TRUE:
        never("releases against its only_when", releases & ~switch.only_when)
    if plant.blocking:
        never("releases while it is out of service", releases & terminals.out_of_service(name))

    # Trains that no route locking follows: those from automatic signals, and from neighbours.
    sections = [section for track in switch.tracks for section in plant.sections_on[track]]
    automatic = [s for s in plant.signals_over(switch) if plant.signals[s].automatic]
    paths: list[tuple[Block | None, Path]] = [
        (None, route.ends) for signal in automatic for route in plant.routes_from[signal]
    ]
    paths += [(block, path) for block in plant.blocks.values() for path in inroads(plant, block)]
    runs = [(block, path[:n]) for block, path in paths for n, end in enumerate(path) if end.track in switch.tracks]
    tracks = dict.fromkeys((*switch.tracks, *(end.track for _, run in runs for end in run)))

    train = _Standing(watch, switch, lock)
    danger = any_of(~vacant(track) & ~train.is_on(track) for track in tracks)
    danger |= any_of(before(f"reserved {s.name}") & ~train.owns(s) for s in sections if plant.controlled(s.over))
    for block in dict.fromkeys(block for block, _ in runs if block):
        danger |= ~terminals.heard(block.name, "empty") | ~long_withdrawn(watch, block)
    for signal in automatic:
        release_ms, proceed = plant.signals[signal].release_ms, now(f"proceed {signal}")
        # Its time runs from the scan in which it drops, or from the next if that was not the lock's doing.
        timed = watch.timer(f"long at stop {signal}", ~proceed, release_ms) | watch.timer(
            f"long since proceed {signal}", ~late(proceed), release_ms
        )
        danger |= ~timed & ~any_of(train.owns(section) for section in sections if signal in section.over)
    save = f", other than the one that stands on {lock.releasing_track}" if lock.releasing_track else ""
    never(f"releases under or ahead of a train{save}, or before the signals' time has run", releases & danger)


class _Standing:
    """The train that was seen to come onto the releasing track, and has stood there."""

    def __init__(self, watch: Watch, switch: Switch, lock: ElectricLock) -> None:
        self._watch, self._switch, self._track = watch, switch, lock.releasing_track or ""
        self._came_from: dict[str, Expr] = {}
        if not (track := self._track):
            return
        plant, name = watch.plant, switch.name
        watch.exception(f"the releasing track {track} of the lock on switch {name}")
        stood = watch.keep(f"standing at {name}", occupied(track), lock.standing_ms)
        self._comes = arrives(track) & STEADY
        main = [end for end in plant.graph.ends(track) if (name, "reverse") not in end.way.switches]
        beside = {tied.track: ~late(vacant(tied.track)) for end in main for tied in plant.graph.joints[end]}
        for other, there in beside.items():
            memory = f"came to {name} from {other}"
            self._came_from[other] = stood & watch.keep(memory, self._comes & there | before(memory) & ~vacant(track))
        proceed = any_of(before(f"proceed {signal}") for signal in plant.signals_over(switch))
        self._first = watch.keep(f"first at {name}", self._comes | before(f"first at {name}") & ~proceed)

    def is_on(self, track: str) -> Expr:
        """The occupancy is that train's, since it was there already when the train came."""
        standing = any_of(self._came_from.values())
        if track == self._track or standing == FALSE:
            return standing
        if track in self._switch.tracks:
            return FALSE
        memory = f"tail at {self._switch.name} on {track}"
        return standing & self._watch.keep(memory, ~vacant(track) & (self._comes | before(memory)))

    def owns(self, section: Section) -> Expr:
        """That train was running toward the points this way, and no signal has cleared for another since."""
        graph = self._watch.plant.graph
        entries = (
            [section.end]
            if section.track == self._track
            else [e for e in graph.behind(section.end) if e.track == self._track]
        )
        # On one track every way runs from the same side to the other.
        entries = [end for entry in entries for end in graph.ends(self._track) if end.side == entry.side]
        rears = [rear.track for end in entries for rear in graph.behind(end)]
        came = any_of(self._came_from.get(rear, FALSE) for rear in dict.fromkeys(rears))
        return came & self._first if came != FALSE else FALSE
