"""Signal lamps: which are lit, approach lighting, lamp proving (rule 15), indicators and the train-stop ramp."""

from collections.abc import Iterable, Mapping

from station.circuits.arms import not_stuck
from station.circuits.names import ahead, clear, over_route
from station.circuits.sheet import Flashing, Input, Output, Sheet
from station.names import relays, terminals
from station.plan.signalling.mast import FLASH_HALF_MS, Mast
from station.plan.signalling.system import ROUTE_SPEEDS, Lamp
from station.plant.aspects import unlit_lamps
from station.plant.routes import Section
from station.relays.expr import FALSE, TRUE, Contact, Expr, all_of, any_of, late, up, was


def draw(sheet: Sheet) -> None:
    """Comes before the signals' own page: one that could show no proceed aspect is not cleared."""
    for name, mast in sheet.plant.masts.items():
        _prove(sheet, mast)
        if mast.distant:
            continue
        if (slowly := can_show(mast, mast.on_sight.name) if mast.on_sight else FALSE) != TRUE:
            words = f"{name} cannot show restricting" + ":" * (slowly != FALSE)
            relay = sheet.relay(f"{name}.aspect.can-restrict", slowly, "it can show restricting", down=words)
            sheet.require("call-on", name, relay)
        if needs_an_aspect(mast):
            # Where a failure puts it to stop, and not to restricting, a train can still be called past.
            sheet.require("signal" if _always_creeps(mast) else "aspect", name, up(f"{name}.aspect.can-proceed"))


def _always_creeps(mast: Mast) -> bool:
    return not mast.on_sight or all(map(mast.creeps_over, ROUTE_SPEEDS))


def needs_an_aspect(mast: Mast) -> bool:
    """There may be a route, or a failure, for which it has none."""
    return not mast.on_sight or bool(mast.proved_lamps) or not _always_creeps(mast)


def _prove(sheet: Sheet, mast: Mast) -> None:
    name = mast.name
    spared = _need_no_pin(sheet, mast) if mast.proved_lamps else ()
    for lamp in mast.proved_lamps:
        words = f"the {lamp} lamp of {name} has failed"
        about = f"the {lamp} lamp is " + ("alight" if mast.proving == "lit" else "whole, lit or not")
        terminal = Input(f"{name}.{lamp}-ok", "lamp", name, about, rest=True, required=lamp not in spared)
        ok = sheet.input(terminal, off=words)
        if mast.proving == "lit":
            # Once it is given up it is no longer lit, so only a reset can try it again.
            fed = late(terminals.lamp(name, lamp)) | (was(f"{name}.{lamp}.FL") if _flashes(mast, lamp) else FALSE)
            silent = ~ok & ~sheet.reset(name)
            timer = sheet.relay(f"{name}.{lamp}.TE", fed & silent, "it is fed, and dark", pick_ms=mast.proving_ms(lamp))
            failed = sheet.relay(
                f"{name}.{lamp}.failed", timer | was(f"{name}.{lamp}.failed") & silent, words, up=words
            )
            sheet.remedy(failed, f"Change the lamp, or mend its wiring. Then give `reset {name}`.")
        sheet.alarm(f"{name}.{lamp}-out", ~whole(mast, [lamp]), words)


def _flashes(mast: Mast, lamp: str) -> bool:
    return any(Lamp(lamp, True) in lamps for lamps in mast.lamps.values())


def _need_no_pin(sheet: Sheet, mast: Mast) -> set[str]:
    return {*unlit_lamps(sheet.plant, mast), *mast.head.optional}


def whole(mast: Mast, lamps: Iterable[str]) -> Expr:
    proved = (lamp for lamp in lamps if lamp in mast.proved_lamps)
    if mast.proving == "lit":
        return all_of(~up(f"{mast.name}.{lamp}.failed") for lamp in proved)
    return all_of(terminals.lamp_whole(mast.name, lamp) for lamp in proved)


def all_whole(mast: Mast) -> Expr:
    return whole(mast, mast.proved_lamps)


def can_show(mast: Mast, aspect: str) -> Expr:
    """The head has the aspect, and every lamp of it is whole. So no aspect is ever shown in part."""
    return whole(mast, [lamp.name for lamp in mast.lamps[aspect]]) if aspect in mast.lamps else FALSE


def _can_be_seen(mast: Mast) -> Expr:
    """The first lamp of its aspect at rest is whole. Without that a driver may not see the signal at all."""
    return whole(mast, [lamp.name for lamp in mast.lamps[mast.rest.name][:1]])


def can_stop(mast: Mast) -> Expr:
    """A driver would be stopped by it, or warned if it is a distant."""
    return _can_be_seen(mast) & not_stuck(mast)


def indicator_lamps(sheet: Sheet, mast: Mast) -> Expr:
    """Draws the relay that selects each indicator. Closed unless the one for the lined route has failed."""
    name, sound = mast.name, TRUE
    for lamp, tracks in mast.indicators.items():

        def leads(section: Section, tracks: tuple[str, ...] = tracks) -> Expr:
            return TRUE if section.after or section.track in tracks else FALSE

        about = f"the route is for {', '.join(tracks)}"
        chain = ahead(sheet, f"for-{name}-{lamp}", about, leads, name)
        sound &= ~sheet.relay(f"{name}.{lamp}.due", over_route(sheet, name, chain), about) | whole(mast, [lamp])
    return sound


def light(sheet: Sheet, mast: Mast, shown: Mapping[str, Contact]) -> None:
    """`shown` has a relay for each aspect but the one at rest."""
    name, rest, aspects = mast.name, mast.rest.name, mast.system.aspects
    showing: dict[str, Expr] = {rest: ~relays.proceed(name), **shown}
    lit: Expr = TRUE
    if mast.lit_by:
        coil = ~all_of(map(clear, mast.lit_by))
        lit = coming = sheet.relay(f"{name}.lamps.approach-lit", coil, "a train is approaching")
        sheet.indicate(("lit", name), [(coming, True)], False)

    spared = _need_no_pin(sheet, mast)
    for lamp in (*mast.lamp_names, *mast.spare_lamps):
        steady, flashed = (
            lit & any_of(showing[aspect] for aspect, lamps in mast.lamps.items() if (lamp, flashing) in lamps)
            for flashing in (False, True)
        )
        flasher = None
        if flashed != FALSE:
            if not isinstance(flashed, Contact) or mast.proving == "lit":
                flashed = sheet.relay(f"{name}.{lamp}.FL", flashed, "flashing")
            flasher = Flashing(flashed.name, FLASH_HALF_MS)
        about = f"{lamp}, on to pull it off" if lamp in mast.head.arms else f"{lamp} lamp"
        about += ", for a call-on" if lamp in mast.head.optional else ", which never lights" * (lamp in spared)
        terminal = Output(f"{name}.{lamp}", "lamp", name, about, lamp not in spared, (lamp, False) in mast.lamps[rest])
        sheet.output(terminal, steady, flashing=flasher)

    for lamp in mast.indicators:
        # A junction indicator belongs to the main aspect, and is not lit for a call-on.
        with_it = (relay for aspect, relay in shown.items() if aspects[aspect].runs or lamp.startswith("route-"))
        terminal = Output(f"{name}.{lamp}", "lamp", name, f"indicator for {', '.join(mast.indicators[lamp])}")
        on = sheet.output(terminal, lit & up(f"{name}.{lamp}.due") & any_of(with_it))
        sheet.indicate(("indicators", name, lamp), [(on, True)], False)
    if any(aspects[aspect].called != aspect for aspect in shown):
        sheet.indicate(("variants", name), [(relay, aspect) for aspect, relay in shown.items()], rest)

    choices = [(relay, aspects[aspect].called) for aspect, relay in shown.items()]
    if mast.proved_lamps:
        choices.append((sheet.relay(f"{name}.dark", showing[rest] & ~_can_be_seen(mast), "it is dark"), "dark"))
    sheet.indicate(("signals", name), choices, mast.rest.called, "signal")
    if mast.ramp:
        sheet.output(Output(f"{name}.ramp", "ramp", name, "train-stop ramp, live at proceed"), any_of(shown.values()))
