"""Distants and repeaters (rule 38). One locks nothing: it says only what lies ahead."""

from station.circuits.aspect import Word, word_from, word_of
from station.circuits.lamps import light
from station.circuits.names import READY, clear, held
from station.circuits.sheet import Sheet
from station.circuits.table import Outlook, select
from station.names import relays
from station.plan.signalling.system import ROUTE_SPEEDS
from station.plant.distants import Sight
from station.plant.model import Plant
from station.plant.routes import Route
from station.relays.expr import FALSE, TRUE, Expr, all_of, any_of, up


def draw(sheet: Sheet) -> None:
    plant = sheet.plant
    for name, mast in plant.distants.items():
        sights = plant.sights[name]
        ways = [(_lined(plant, sight.run), _word(plant, sight.run)) for sight in sights]
        repeats = any_of(
            lined & _clear(sheet, sight.run) & word.passable & all_off(plant, sight)
            for sight, (lined, word) in zip(sights, ways, strict=True)
        )
        # Beneath a stop signal it must not beckon a train past that.
        above = {plant.graph.signal_after.get(post) for post in plant.graph.mast_posts[name]}
        repeats &= all_of(word_of(plant.masts[signal]).passable for signal in sorted(filter(None, above)))
        coil = READY & sheet.conditions("signal", name) & repeats
        ahead = sheet.relay(f"{name}.DR", coil, "the line is clear to a signal that may be passed")
        next_ = {
            "slow": ahead,
            "medium": any_of(lined & word.not_slow for lined, word in ways),
            "full": any_of(lined & word.full_speed for lined, word in ways),
        }
        no_caution = any_of(lined & word.no_caution for lined, word in ways) if mast.reads_two_ahead else TRUE
        shown = select(sheet, mast, Outlook(ahead, dict.fromkeys(ROUTE_SPEEDS, TRUE), next_, no_caution))
        off = sheet.relay(
            relays.proceed(name).name, any_of(shown.values()), f"{name} shows better than {mast.rest.called}"
        )
        light(sheet, mast, shown)
        sheet.explains(name, off, ahead)


def _lined(plant: Plant, route: Route) -> Expr:
    return all_of(relays.in_position(*lie) for way in route.ways for lie in plant.powered(way))


def _word(plant: Plant, run: Route) -> Word:
    if run.exit:
        return word_of(plant.masts[run.exit])
    if block := plant.block_past(run.ends[-1]):
        word = word_from(block)
        return word._replace(passable=up(f"{block.name}.rx-clear") & word.passable)
    return Word(FALSE, FALSE, FALSE, FALSE)


def _clear(sheet: Sheet, run: Route) -> Expr:
    """All that a stop signal would ask of the same stretch, but that it be locked."""
    plant = sheet.plant
    near = (section for way in run.ways for section in (*plant.sections_on[way.track], *plant.fouling(way)))
    rivals = dict.fromkeys(
        section for section in near if section.end not in run.ends and plant.controlled(section.over)
    )
    return (
        all_of(clear(track) & sheet.conditions("track", track) for track in run.tracks)
        & all_of(sheet.conditions("way", str(way)) for way in run.ways)
        & all_of(relays.traffic(block, heading) for block, heading in plant.blocks_on(run).items())
        & ~any_of(map(held, rivals))
    )


def all_off(plant: Plant, sight: Sight) -> Expr:
    """For a semaphore distant, here or at a neighbour's."""
    own = all_of(_lined(plant, route) & word_of(plant.masts[route.signal]).passable for route in sight.beyond)
    if not sight.abroad:
        return own
    if not plant.blocks[sight.abroad].aspect_bits:
        return FALSE
    # A distant that comes before any stop signal is only a repeater, and ends nothing.
    return own & (up(f"{sight.abroad}.rx-through") | (up(f"{sight.abroad}.rx-distant") if sight.beyond else FALSE))
