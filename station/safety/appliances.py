"""The claims about hand and spring switches, electric locks, and whatever holds a signal at stop."""

from station.names import relays, terminals
from station.plan.model import Switch
from station.relays.expr import FALSE, TRUE, Contact, Expr, all_of, any_of, late
from station.safety.locks import LOCKS, claim_lock
from station.safety.neighbours import signalled_over
from station.safety.watch import STARTED, Watch, before, now, occupied, vacant

HOLDS = "no proceed aspect past a tripped detector, a suspect rail or anything out of service"


def claim_appliances(watch: Watch) -> None:
    plant = watch.plant
    for switch in plant.switches.values():
        if switch.kind != "power":
            _worked_by_hand(watch, switch)
    for name, detector in plant.detectors.items():
        intact = terminals.loop_intact(name)
        tripped = _until_reset(watch, relays.tripped(name), ~intact & (late(intact) | STARTED), name, intact)
        for signal in detector.signals:
            breach = f"{signal} shows proceed after detector {name} has tripped"
            watch.never(HOLDS, breach, tripped & now(f"proceed {signal}"), plant.graph.signal_lines[signal])
    for name, track in plant.tracks.items():
        if track.broken_rail == "hold":
            alone = before(f"vacant {name}") & occupied(name) & all_of(map(vacant, plant.graph.beside(name)))
            suspect = _until_reset(watch, relays.broken_rail(name), alone, name, vacant(name))
            breach = f"a signal shows proceed over {name}, which may have a broken rail"
            watch.never(HOLDS, breach, suspect & signalled_over(watch, name), watch.plant.graph.line_of(name))
    if plant.blocking:
        _blocking(watch)


def _until_reset(watch: Watch, kept: Contact, cause: Expr, name: str, mended: Expr) -> Expr:
    remembered = relays.recalled(kept) | before(kept.name)
    return watch.keep(kept.name, cause | remembered & ~(terminals.control("reset", name) & mended))


def _worked_by_hand(watch: Watch, switch: Switch) -> None:
    name, line = switch.name, watch.plant.graph.line_of(switch.tracks[0])
    secure = watch.detected(name, "normal") & (terminals.point_lock(name) if switch.point_lock else TRUE)
    if switch.target:
        wrong = ~secure & (terminals.target(name, "lunar") | ~terminals.target(name, "red"))
        watch.never(LOCKS, f"the switch signal of {name} is not red with the points out of order", wrong, line)
    if switch.lock:
        secure &= ~terminals.lock_coil(name)
        claim_lock(watch, switch, switch.lock, line)
    # A spring switch is set for a trailing move just as it is for a facing one.
    watch.keep(f"set {name} normal", secure)
    watch.keep(f"set {name} reverse", secure if switch.kind == "spring" else FALSE)
    signalled = any_of(signalled_over(watch, track) for track in switch.tracks)
    watch.never(LOCKS, f"a signal shows proceed while switch {name} is open or unlocked", signalled & ~secure, line)


def _blocking(watch: Watch) -> None:
    plant = watch.plant
    for name in plant.tracks:
        breach = f"a signal shows proceed over {name}, which is out of service"
        watch.never(
            HOLDS, breach, terminals.out_of_service(name) & signalled_over(watch, name), watch.plant.graph.line_of(name)
        )
    for name, line in plant.graph.signal_lines.items():
        breach = f"{name} shows proceed while it is out of service"
        watch.never(HOLDS, breach, terminals.out_of_service(name) & now(f"proceed {name}"), line)
    for name, switch in plant.switches.items():
        if switch.kind == "power":
            moves = terminals.out_of_service(name) & now(f"moves {name}")
            watch.never(
                HOLDS,
                f"switch {name} moves while it is out of service",
                moves,
                watch.plant.graph.line_of(switch.tracks[0]),
            )
