"""When a sealed release is in effect, and which occupancies it then excuses (rule 24)."""

from station.names import relays, terminals
from station.plant.routes import Section
from station.relays.expr import FALSE, Contact, Expr, all_of, any_of, late
from station.safety.watch import STARTED, STEADY, Watch, arrives, before, now, vacant


def watch_releases(watch: Watch) -> dict[Section, Expr]:
    """For each section, whether its occupancy may be taken for a failure."""
    plant, excused = watch.plant, dict[Section, Expr]()
    for name, switch in plant.switches.items():
        if switch.emergency_release:
            watch.exception(f"the sealed emergency release of switch {name}")
            stroke = relays.release_in_effect(name) & now(f"moves {name}")
            released = _in_effect(watch, name, plant.signals_over(switch), any_of(map(arrives, switch.tracks)), stroke)
            for section in (section for track in switch.tracks for section in plant.sections_on[track]):
                excused[section] = excused.get(section, FALSE) | released
    for name, signal in plant.signals.items():
        if signal.emergency_release:
            watch.exception(f"the sealed emergency release of the route from signal {name}")
            released = _in_effect(watch, name, [name], FALSE, relays.release_in_effect(name))
            for section in (section for section in plant.sections if name in section.over and section.after):
                excused[section] = excused.get(section, FALSE) | released & ~_seen_to_enter(watch, section)
    return excused


def _in_effect(watch: Watch, name: str, signals: list[str], train_comes: Expr, use: Expr) -> Contact:
    key = terminals.release_key(name)
    operated = key | terminals.release_control(name)
    at_stop = all_of(~before(f"proceed {signal}") for signal in signals)
    timed = watch.keep(f"release timed {name}", operated & at_stop & ~train_comes, watch.plant.start_up_ms)
    spent = before(f"release spent {name}")
    spends = operated & (spent | ~at_stop | ~STARTED & key | use)
    # A key that only seemed to be restored, while its input may have been dead, is as spent as it was.
    key_spent = watch.keep(f"key spent {name}", key & spends | before(f"key spent {name}") & (key | ~STEADY))
    watch.keep(f"release spent {name}", spends | key & key_spent)
    return watch.keep(f"released {name}", timed & ~spent & ~(key & late(key_spent)))


def _seen_to_enter(watch: Watch, section: Section) -> Contact:
    name = f"seen to enter {section.name}"
    if watch.has(name):
        return now(name)
    from_behind = any_of(~late(vacant(rear.track)) for rear in watch.plant.graph.behind(section.end))
    gone_on = any_of(
        before(f"left {s.name}") if s.after else vacant(s.track) & ~late(vacant(s.track)) for s in section.after
    )
    return watch.keep(name, arrives(section.track) & from_behind | before(name) & ~vacant(section.track) & ~gone_on)
