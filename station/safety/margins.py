"""The claims about what lies beside a route and beyond it: fouling, overlaps and flanks (rules 27 to 29)."""

from collections.abc import Iterator

from station.names import relays, terminals
from station.plan.graph import BACK, OTHER, End, Position, Way
from station.plan.model import Signal
from station.relays.expr import FALSE, Expr, all_of, any_of, late
from station.safety.neighbours import inroads, lined, offers, sent_toward
from station.safety.standing import pressing
from station.safety.watch import Watch, before, may_lie, now, restricting, vacant

FOULING = "no proceed aspect over a way that another route or a vehicle fouls"
OVERLAPS = "a route's overlap is clear and lined, and is held until its train has stopped or passed on"
FLANKS = "a route's flank switches lie away from it, and are held there"


def claim_margins(watch: Watch) -> None:
    for way, others in watch.plant.fouled_by.items():
        for other in others:
            _fouling(watch, way, other)
    for signal in watch.plant.signals.values():
        if signal.overlap:
            _overlap(watch, signal)
    _flanks(watch)


def _on(watch: Watch, way: Way, state: str, scan_ago: bool = False) -> Expr:
    """`signalled` or `reserved`, in either direction."""
    plant = watch.plant
    sections = (
        s for s in plant.sections_on[way.track] if s.way == way and (state == "signalled" or plant.controlled(s.over))
    )
    return any_of((before if scan_ago else now)(f"{state} {section.name}") for section in sections)


def _open(watch: Watch, switch: str, lie: Position) -> Expr:
    """It does not lie so, or its lock is released."""
    return ~watch.detected(switch, lie) | (terminals.lock_coil(switch) if watch.plant.switches[switch].lock else FALSE)


def _fouling(watch: Watch, way: Way, other: Way) -> None:
    plant, signalled = watch.plant, _on(watch, way, "signalled")
    for block in plant.blocks.values():
        paths = (path for path in inroads(plant, block) if any(end.way == way for end in path))
        signalled |= offers(block) & any_of(lined(watch, path) for path in paths) if block.toward else FALSE
    away = any_of(
        watch.detected(name, OTHER[lie]) for name, lie in other.switches if plant.switches[name].kind != "spring"
    )
    danger = ~vacant(other.track) & ~away
    # One route may cross itself, while the switches between lead from the one way to the other.
    both = (route.ways for route in plant.routes if way in route.ways and other in route.ways)
    between = (
        ways[min(places) : max(places) + 1] for ways in both for places in [(ways.index(way), ways.index(other))]
    )
    one_route = any_of(may_lie(lie for each in ways for lie in each.switches) for ways in between)
    danger |= _on(watch, other, "reserved", scan_ago=True) & ~one_route
    for name in (name for name, lie in other.switches if lie == "reverse" and plant.switches[name].kind == "hand"):
        danger |= _open(watch, name, "normal")
    watch.never(
        FOULING,
        f"a signal shows proceed over {way} while {other} is in use",
        signalled & danger,
        plant.graph.way_lines[way],
    )
    if any(end.way == other for block in plant.blocks.values() for path in inroads(plant, block) for end in path):
        breach = f"a signal shows proceed over {way}, across a train from the neighbour"
        watch.never(
            FOULING, breach, _on(watch, way, "signalled") & sent_toward(watch, other.track), plant.graph.way_lines[way]
        )


def _slides(
    watch: Watch, signal: Signal, ends: list[End], lies: Expr, path: tuple[End, ...] = ()
) -> Iterator[tuple[End, Expr]]:
    """Each way that a train sliding past the signal could come onto, and whether the facing switches lead there."""
    graph = watch.plant.graph
    for end in ends:
        by_hand = any(lie == "reverse" and watch.plant.switches[name].kind != "power" for name, lie in end.way.switches)
        if (
            end.track in signal.overlap
            and end not in path
            and not by_hand
            and not any(end.way.against(e.way) for e in path)
        ):
            leads = lies & may_lie(lie for branch in ends for lie in end.way.against(branch.way))
            yield end, leads
            if end not in graph.signal_after:
                yield from _slides(watch, signal, graph.ahead(end), leads, (*path, end))


def _overlap(watch: Watch, signal: Signal) -> None:
    plant, name = watch.plant, signal.name
    line, lasts = plant.graph.signal_lines[name], [s for s in plant.sections_on[signal.rear] if s.exit == name]
    signalled = any_of(now(f"signalled {section.name}") for section in lasts)
    routed = any_of(
        pressing(watch, s) | now(f"reserved {s.name}") & vacant(signal.rear) for s in lasts if plant.controlled(s.over)
    )
    stood = watch.keep(f"stood at {name}", ~vacant(signal.rear), signal.release_ms)
    sliding = watch.keep(f"sliding {name}", routed | before(f"sliding {name}") & ~vacant(signal.rear) & ~stood)
    firsts = list(dict.fromkeys(end for post in plant.graph.posts[name] for end in plant.graph.ahead(post)))
    calling_on = any_of(restricting(plant.masts[other]) for section in lasts for other in section.over)
    unready, disturbed = FALSE, FALSE
    for end, leads in _slides(watch, signal, firsts, all_of(())):
        unready |= leads & ~(
            (vacant(end.track) | calling_on) & all_of(watch.detected(*lie) for lie in plant.powered(end.way))
        )
        for block in (block for block in plant.blocks.values() if end.track in block.tracks and not block.one_way):
            opposing = (
                terminals.sent(block.name, "grant")
                if block.heading_of(end) == block.toward
                else relays.traffic(block.name, BACK[block.heading_of(end)])
            )
            unready |= leads & late(opposing)
        others = [s for s in plant.sections_on[end.track] if s.end != end and name not in s.over]
        others += (s for s in plant.fouling(end.way) if name not in s.over)
        unready |= leads & any_of(before(f"reserved {s.name}") for s in others if plant.controlled(s.over))
        leads = watch.keep(f"overlap {name} {len(watch.relays)}", sliding & leads)
        disturbed |= late(leads) & any_of(now(f"signalled {s.name}") for s in others if plant.controlled(s.over))
        for switch in plant.switches_on[end.track]:
            if switch.kind == "power":
                disturbed |= late(leads) & now(f"moves {switch.name}")
            elif switch.lock:
                disturbed |= late(leads) & terminals.lock_coil(switch.name) & ~late(terminals.lock_coil(switch.name))
    watch.never(OVERLAPS, f"a signal shows proceed toward {name}, whose overlap is not free", signalled & unready, line)
    watch.never(OVERLAPS, f"the overlap of {name} is taken while a train may slide into it", disturbed, line)


def _flanks(watch: Watch) -> None:
    plant = watch.plant
    for section, flanks in plant.flanks.items():
        line, signalled = plant.graph.way_lines[section.way], now(f"signalled {section.name}")
        for name, lie in dict.fromkeys(flank.switch for flank in flanks if flank.switch):
            exposed = signalled & _open(watch, name, lie)
            if plant.switches[name].kind == "power" and plant.controlled(section.over):
                exposed |= before(f"reserved {section.name}") & now(f"moves {name}")
            watch.never(FLANKS, f"switch {name} does not protect the flank of {section.way}", exposed, line)
