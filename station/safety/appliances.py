"""The claims about hand and spring switches, electric locks, and whatever holds a signal at stop."""

from station.plan.model import ElectricLock, Switch
from station.relays.expr import FALSE, TRUE, Expr, all_of, any_of, up, was
from station.safety.trains import STARTED, vacant
from station.safety.watch import Watch, before, now, occupied

LOCKS = "no electric lock releases in front of a train, and no signal clears over an open or unlocked switch"
HOLDS = "no proceed aspect past a tripped detector, a suspect rail or anything out of service"


def claim_appliances(watch: Watch) -> None:
    plant = watch.plant
    for switch in plant.switches.values():
        if switch.kind != "power":
            _worked_by_hand(watch, switch)
    for name, detector in plant.detectors.items():
        intact = up(f"{name}.intact")
        tripped = _until_reset(watch, f"{name}.tripped", ~intact & (was(intact.name) | STARTED), name, intact)
        for signal in detector.signals:
            breach = f"{signal} shows proceed after detector {name} has tripped"
            watch.never(HOLDS, breach, tripped & now(f"proceed {signal}"), plant.graph.signal_lines[signal])
    for name, track in plant.tracks.items():
        if track.broken_rail == "hold":
            alone = before(f"vacant {name}") & occupied(name) & all_of(map(vacant, plant.graph.beside(name)))
            suspect = _until_reset(watch, f"{name}.broken-rail", alone, name, vacant(name))
            breach = f"a signal shows proceed over {name}, which may have a broken rail"
            watch.never(HOLDS, breach, suspect & _signalled_over(watch, name), _line(watch, name))
    if plant.blocking:
        _blocking(watch)


def _line(watch: Watch, track: str) -> int:
    graph = watch.plant.graph
    return graph.way_lines[graph.ways[track][0]]


def _signalled_over(watch: Watch, track: str) -> Expr:
    """By one of this station's signals, or by telling a neighbour that the way is clear."""
    plant = watch.plant
    here = any_of(now(f"signalled {section.name}") for section in plant.sections_on[track])
    return here | any_of(up(f"{block.name}.tx-clear") for block in plant.blocks_reading(track))


def _until_reset(watch: Watch, kept: str, cause: Expr, name: str, mended: Expr) -> Expr:
    remembered = up(f"{kept}.recalled") | before(kept)
    return watch.keep(kept, cause | remembered & ~(up(f"reset {name}") & mended))


def _worked_by_hand(watch: Watch, switch: Switch) -> None:
    name, line = switch.name, _line(watch, switch.tracks[0])
    secure = watch.detected(name, "normal") & (up(f"{name}.locked") if switch.point_lock else TRUE)
    if switch.target:
        wrong = ~secure & (up(f"{name}.target-lunar") | ~up(f"{name}.target-red"))
        watch.never(LOCKS, f"the switch signal of {name} is not red with the points out of order", wrong, line)
    if switch.lock:
        secure &= ~up(f"{name}.unlock")
        _electric_lock(watch, switch, switch.lock, line)
    # A spring switch is set for a trailing move just as it is for a facing one.
    watch.keep(f"set {name} normal", secure)
    watch.keep(f"set {name} reverse", secure if switch.kind == "spring" else FALSE)
    signalled = any_of(_signalled_over(watch, track) for track in switch.tracks)
    watch.never(LOCKS, f"a signal shows proceed while switch {name} is open or unlocked", signalled & ~secure, line)


def _electric_lock(watch: Watch, switch: Switch, lock: ElectricLock, line: int) -> None:
    plant, name = watch.plant, switch.name
    released, guard = up(f"{name}.unlock"), plant.automatic_guard(switch)
    releases = released & ~was(released.name)

    def never(what: str, circuit: Expr) -> None:
        watch.never(LOCKS, f"the lock of switch {name} {what}", circuit, line)

    asked = up(f"{name}.door")
    if lock.by_office:
        asked = up(f"{name}.UR")
        ordered = (up(f"unlock {name}") | was(asked.name)) & ~up(f"lock {name}")
        never("is asked for with no control", asked & ~ordered)
    never("is released unasked, or before the start-up time has run", released & ~asked | releases & ~STARTED)
    signalled = any_of(_signalled_over(watch, track) for track in switch.tracks)
    never("is asked for and a signal over it shows proceed", asked & signalled)

    sections = [s for track in switch.tracks for s in plant.sections_on[track] if plant.controlled(s.over)]
    danger = any_of(before(f"reserved {section.name}") for section in sections)
    danger |= ~all_of(map(vacant, (*switch.tracks, *guard.tracks)))
    danger |= ~all_of(up(f"{block}.rx-empty") for block in guard.blocks)
    if guard.release_ms:
        danger |= ~watch.keep(f"long asked {name}", asked, guard.release_ms)
    standing, save = FALSE, ""
    if track := lock.releasing_track:
        watch.exceptions.append(f"the releasing track {track} of the lock on switch {name}")
        standing = watch.keep(f"standing at {name}", occupied(track), lock.standing_ms)
        standing &= ~any_of(before(f"reserved {section.name}") for section in plant.sections_toward(switch, track))
        save = f", with no train standing on {track}"
    never(
        f"releases under or ahead of a train, or before the signals' time has run{save}", releases & danger & ~standing
    )
    if plant.blocking:
        never("releases while it is out of service", releases & up(f"{name}.out-of-service"))


def _blocking(watch: Watch) -> None:
    plant = watch.plant
    for name in plant.tracks:
        breach = f"a signal shows proceed over {name}, which is out of service"
        watch.never(HOLDS, breach, up(f"{name}.out-of-service") & _signalled_over(watch, name), _line(watch, name))
    for name, line in plant.graph.signal_lines.items():
        breach = f"{name} shows proceed while it is out of service"
        watch.never(HOLDS, breach, up(f"{name}.out-of-service") & now(f"proceed {name}"), line)
    for name, switch in plant.switches.items():
        if switch.kind == "power":
            moves = up(f"{name}.out-of-service") & now(f"moves {name}")
            watch.never(HOLDS, f"switch {name} moves while it is out of service", moves, _line(watch, switch.tracks[0]))
