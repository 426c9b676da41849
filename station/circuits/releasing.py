"""An electric lock's releasing track (rule 17). A train that stands there excuses its own route, and nothing else."""

from typing import NamedTuple

from station.circuits.names import STEADY, called, clear, entered, held, just_cleared, overlapped
from station.circuits.sheet import Sheet
from station.circuits.vanish import no_train
from station.names import relays
from station.names.terminals import track_relay
from station.plan.graph import HEADINGS, End
from station.plan.model import Switch
from station.plant.approaches import Walk
from station.plant.routes import Section
from station.relays.explain import Phrase
from station.relays.expr import FALSE, TRUE, Contact, Expr, all_of, any_of, late, up, was


class Excuse(NamedTuple):
    alone: Expr  # a train stands there, and no other train or route is in the way
    signals_long_at_stop: Expr  # nobody but that train can be acting on an automatic signal over the switch


def standing_train(sheet: Sheet, switch: Switch, track: str, standing_ms: int) -> Excuse:
    plant, name = sheet.plant, switch.name
    stood = sheet.relay(
        f"{name}.standing.TE", ~track_relay(track), f"a train is standing on {track}", pick_ms=standing_ms
    )
    sheet.book.selectors.add(stood.name)
    sheet.countdowns.append((f"{name} standing", stood.name, TRUE))

    signals, guard = plant.signals_over(switch), plant.automatic_guard(switch)
    routes = [route for signal in signals for route in plant.routes_from[signal]]
    leading = (end.track for r in routes for t in switch.tracks if t in r.tracks for end in r.short_of(t))
    watched = [other for other in dict.fromkeys((*switch.tracks, *guard.tracks, *leading)) if other != track]
    sections = [section for holder in switch.tracks for section in plant.sections_on[holder]]
    proceed = any_of(late(relays.proceed(signal)) for signal in signals)

    arrived: Expr = FALSE
    tails, own = dict.fromkeys(watched, FALSE), dict[Section, Expr].fromkeys(sections, FALSE)
    for side in HEADINGS:
        # Nothing can have come out of the spur, since its switch is locked.
        ends = [e for e in plant.graph.ends(track) if e.side == side and (name, "reverse") not in e.way.switches]
        title, arrives = f"{name}.train.{side}", entered(track) & STEADY & _comes_from_behind(sheet, ends)
        if arrives == FALSE:
            continue  # what comes from the plan's edge cannot be told from a failure
        # If it has been beyond and is gone from there, what is left behind is a failure.
        gone_on = any_of(just_cleared(tied.track) for end in ends for tied in plant.graph.joints[end])
        here = sheet.relay(title, arrives | was(title) & ~clear(track) & ~gone_on, f"a train has come onto {track}")
        arrived |= here
        # What lies over the points cannot be excused, whoever it belongs to.
        for other, tail in _tail(sheet, title, ends, [t for t in watched if t not in switch.tracks], arrives).items():
            tails[other] |= here & tail
        # Once a signal over the switch has cleared again, its route may be another train's.
        coil = arrives | here & was(f"{title}.own-route") & ~proceed
        undisturbed = sheet.relay(f"{title}.own-route", coil, "no signal has cleared since that train came")
        for section in sections:
            if section.end in ends or set(plant.graph.behind(section.end)).intersection(ends):
                own[section] = undisturbed & (arrives | ~proceed)

    words = f"no train was seen to come onto {track}, so it may have failed"
    alone = all_of(~late(held(section)) | own[section] for section in sections if plant.controlled(section.over))
    alone &= sheet.relay(f"{name}.train", arrived, "the occupancy is a train", down=words)
    alone &= all_of(no_train(plant, [other]) | tails[other] for other in watched)
    alone &= ~any_of(late(overlapped(n, s)) for n, overlap in plant.overlaps.items() for s in overlap if s in sections)
    long_at_stop = TRUE
    for signal in guard.signals:
        passed = any_of(own[section] for section in sections if signal in section.over and _holds(sheet, signal, track))
        long_at_stop &= _long_at_stop(sheet, signal) | passed
    return Excuse(stood & alone, long_at_stop)


def _holds(sheet: Sheet, signal: str, track: str) -> bool:
    """A train on the track keeps the signal at stop."""
    return all(track in route.tracks for route in sheet.plant.routes_from[signal])


def _long_at_stop(sheet: Sheet, signal: str) -> Contact:
    name = f"{signal}.TE"
    if not sheet.has(name):
        words = [Phrase(f"a train may have seen {signal} clear", timer=name)]
        time_ms = sheet.plant.signals[signal].release_ms
        sheet.relay(name, ~late(relays.proceed(signal)), "the release time has run", pick_ms=time_ms, down=words)
    return up(name)


def _comes_from_behind(sheet: Sheet, ends: list[End]) -> Expr:
    """A track that falls with no train beside it has failed."""
    plant = sheet.plant
    rears = [(end, rear) for end in ends for rear in plant.graph.behind(end)]
    lies = ((rear.track, plant.powered(end.way) + plant.powered(rear.way)) for end, rear in rears)
    return any_of(~late(clear(rear)) & all_of(late(called(*lie)) for lie in way) for rear, way in lies)


def _tail(sheet: Sheet, title: str, ends: list[End], tracks: list[str], arrives: Expr) -> dict[str, Contact]:
    """The tracks behind a long train are its own if they were occupied with no gap as it came, and still are."""
    walk = Walk(sheet.plant.graph, [end.other for end in ends], tracks)
    depths, tails = walk.tracks, dict[str, Contact]()
    for track in sorted(depths, key=depths.__getitem__):
        nearer = dict.fromkeys(rear.track for end, rears in walk.rears.items() if end.track == track for rear in rears)
        joined = any_of(tails.get(other, FALSE) if other in depths else TRUE for other in nearer)
        name = f"{title}.on-{track}"
        tails[track] = sheet.relay(name, ~clear(track) & joined & (arrives | was(name)), f"its tail is on {track}")
    return tails
