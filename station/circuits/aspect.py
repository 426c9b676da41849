"""Which aspect a signal shows (rule 15). This one page draws every signal system, from its table."""

from collections.abc import Callable
from typing import NamedTuple

from station.circuits.arms import pulled_off
from station.circuits.lamps import all_whole, can_show, can_stop, indicator_lamps, light, needs_an_aspect
from station.circuits.names import ahead, over_route
from station.circuits.sheet import Sheet
from station.circuits.table import Outlook, among, select, when
from station.names import relays
from station.plan.model import Block
from station.plan.signalling.mast import Mast
from station.plan.signalling.system import ROUTE_SPEEDS, Road
from station.plant.routes import Section
from station.relays.explain import Phrase
from station.relays.expr import FALSE, TRUE, Expr, all_of, any_of, up


class Word(NamedTuple):
    """What a signal tells the one in rear, in any system. The last three count only with the first."""

    passable: Expr
    not_slow: Expr
    full_speed: Expr
    no_caution: Expr


def word_of(mast: Mast) -> Word:
    name = mast.name
    return Word(
        up(f"{name}.aspect.passable"),
        up(f"{name}.route.not-slow") if mast.runs_over("slow") else TRUE,
        up(f"{name}.route.full-speed"),
        up(f"{name}.aspect.no-caution") if mast.warns else TRUE,
    )


def word_from(block: Block) -> Word:
    """Of the neighbour's first signal. A neighbour with fewer bits is taken at its most restrictive."""
    proceed, full, slow, beyond = (up(f"{block.name}.rx-{bit}") for bit in ("proceed", "full", "slow", "ahead"))
    if not block.aspect_bits:
        return Word(proceed, TRUE, full, FALSE)
    return Word(proceed | slow, proceed, proceed & full, beyond)


def draw(sheet: Sheet, terminals_only: bool = False) -> None:
    plant, masts = sheet.plant, sheet.plant.masts

    def no_turnout(*speeds: str) -> dict[Section, Expr]:
        def each(section: Section) -> Expr:
            return FALSE if plant.speed_over([section.way]) in speeds else TRUE

        return ahead(sheet, f"not-{speeds[0]}", f"no {speeds[0]} turnout", each)

    def passed_on(section: Section) -> list[Mast]:
        distant = plant.graph.distant_after.get(section.end)
        return [masts[distant]] if distant and not section.exit else []

    def next_signal(tag: str, says: str, part: Callable[[Word], Expr], unknown: Expr) -> dict[Section, Expr]:
        def each(section: Section) -> Expr:
            if section.exit:
                return part(word_of(masts[section.exit]))
            if block := plant.block_beyond(section):
                return part(word_from(block))
            return TRUE if section.after else unknown

        return ahead(sheet, tag, f"the next signal says {says}", each)

    def straight_on(section: Section) -> Expr:
        if not (block := plant.block_beyond(section)):
            return TRUE
        return word_from(block).passable | (up(f"{block.name}.rx-straight") if block.aspect_bits else FALSE)

    def visible(section: Section) -> Expr:
        return all_of(map(can_stop, (*passed_on(section), *([masts[section.exit]] if section.exit else ()))))

    full_speed, not_slow = no_turnout("medium", "slow"), no_turnout("slow")
    # With nothing known of the next signal, it is taken to be at stop.
    next_passable = next_signal("aspect.passable", "proceed", lambda word: word.passable, FALSE)
    next_full_speed = next_signal("route.full-speed", "full", lambda word: word.full_speed, FALSE)
    next_not_slow = next_signal("next-not-slow", "medium or better", lambda word: word.not_slow, TRUE)
    can_be_seen = ahead(sheet, "exit-can-stop", "the next signal can show stop", visible)
    distants_whole = ahead(sheet, "distants-whole", "no lamp is out", lambda s: all_of(map(all_whole, passed_on(s))))
    no_caution = no_turnout_beyond = no_buffer = dict.fromkeys(plant.sections, TRUE)
    if two_ahead := any(mast.reads_two_ahead for mast in masts.values()):
        no_caution = next_signal("next-no-caution", "better than caution", lambda word: word.no_caution, FALSE)
    if any(signal.mast.vouches_for_speed for signal in plant.signals.values()):
        no_turnout_beyond = ahead(sheet, "straight-beyond", "the neighbour has no turnout", straight_on)

    if any(signal.mast.is_unguarded(speed) for signal in plant.signals.values() for speed in ROUTE_SPEEDS):
        buffers = plant.graph.buffers
        no_buffer = ahead(sheet, "no-buffer", "no buffer stop", lambda s: FALSE if s.end in buffers else TRUE)

    for name, signal in plant.signals.items():
        mast = signal.mast

        def route(chain: dict[Section, Expr], name: str = name) -> Expr:
            return over_route(sheet, name, chain)

        coil = route(full_speed) & (route(no_turnout_beyond) if mast.vouches_for_speed else TRUE)
        speeds = {"slow": TRUE, "medium": route(not_slow)}
        if mast.runs_over("slow"):
            speeds["medium"] = sheet.relay(f"{name}.route.not-slow", route(not_slow), "the route has no slow turnout")
        speeds["full"] = sheet.relay(f"{name}.route.full-speed", coil, "the route is for full speed")
        beneath = [masts[distant] for distant in plant.distants_at(name)]
        seen = route(can_be_seen) & all_of(map(can_stop, beneath))
        # A buffer stop is a stop signal. If this one cannot warn of it, the one in rear must.
        unguarded = among(speeds, list(filter(mast.is_unguarded, ROUTE_SPEEDS)))
        open_road = ~unguarded | route(no_buffer) if unguarded != FALSE else TRUE
        no_call_on = TRUE if signal.automatic else ~up(f"{name}.control.call-on")
        running = _running(sheet, mast, speeds, seen, no_call_on, open_road)

        coil = running & route(next_passable) & route(distants_whole) & all_of(map(all_whole, beneath))
        distant = sheet.relay(f"{name}.DR", coil, "next is passable")
        next_ = {"slow": distant, "medium": route(next_not_slow), "full": route(next_full_speed)}
        outlook = Outlook(running, speeds, next_, route(no_caution))
        if mast.warns and (two_ahead or any(block.aspect_bits for block in plant.blocks.values())):
            _no_caution(sheet, mast, outlook)
        named = {aspect.name: relays.aspect(name, aspect.name) for aspect in mast.aspects}
        light(sheet, mast, named if terminals_only else select(sheet, mast, outlook))
        sheet.explains(name, relays.proceed(name), distant, up(f"{name}.AS"))


def _running(sheet: Sheet, mast: Mast, speeds: dict[str, Expr], seen: Expr, no_call_on: Expr, open_road: Expr) -> Expr:
    """It gives a train the line. For that it must be able to warn of a stop, whatever the next signal shows now."""
    name = mast.name
    able: dict[Expr, list[str]] = {}
    for speed in ROUTE_SPEEDS:
        able.setdefault(any_of(can_show(mast, aspect.name) for aspect in mast.choices(Road(speed))), []).append(speed)
    may_run = any_of(among(speeds, each) & lamps for lamps, each in able.items()) & seen
    may_run &= indicator_lamps(sheet, mast)
    if needs_an_aspect(mast):
        creeps = among(speeds, [speed for speed in ROUTE_SPEEDS if mast.creeps_over(speed)])
        slowly = creeps & can_show(mast, mast.on_sight.name) if mast.on_sight else FALSE
        words = f"{name} has no aspect that it can show for this route:"
        sheet.relay(f"{name}.aspect.can-proceed", may_run | slowly, "it can show a proceed aspect", down=words)
    at_speed = relays.proceed(name) & may_run & no_call_on
    sound = all_whole(mast) & pulled_off(mast) & open_road
    why = [Phrase(f"{name} is at stop", ~relays.proceed(name)), Phrase(f"{name} may not be passed at speed:")]
    passable = sheet.relay(f"{name}.aspect.passable", at_speed & sound, f"{name} may be passed", down=why)
    return passable if sound == TRUE else sheet.relay(f"{name}.aspect.running", at_speed, "approach or better")


def _no_caution(sheet: Sheet, mast: Mast, outlook: Outlook) -> None:
    """Not from its aspect relays, which read the next signal's own, and round an oval would read themselves."""

    def promises(road: Road) -> bool:
        firsts = (mast.choices(road._replace(caution=caution))[:1] for caution in (False, True))
        return road.next != "stop" and all(first and first[0] in mast.promising for first in firsts)

    sheet.relay(f"{mast.name}.aspect.no-caution", when(outlook, promises), "it gives no warning of a stop")
