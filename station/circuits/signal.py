"""Signal control: clearing, stick, fleet, call-on, and approach and time locking (rules 9 to 12)."""

from collections.abc import Callable
from functools import partial

from station.circuits.locking import passed
from station.circuits.names import (
    READY,
    ahead,
    clear,
    held,
    in_position,
    late,
    locked,
    over_route,
    steered,
    track_relay,
)
from station.circuits.sheet import Control, Sheet
from station.plan.model import Signal
from station.plant.model import Plant
from station.plant.routes import Section
from station.relays.explain import Phrase
from station.relays.expr import FALSE, TRUE, Contact, Expr, all_of, any_of, up, was


def draw(sheet: Sheet) -> None:
    plant = sheet.plant
    tail = _beyond_the_last_switch(plant)

    def lined(section: Section) -> Expr:
        switches = all_of(in_position(*lie) for lie in plant.powered(section.way))
        conditions = sheet.conditions("section", section.name)
        return switches & conditions & (TRUE if section in tail else empty(section))

    def empty(section: Section) -> Expr:
        return clear(section.track) & sheet.conditions("empty", section.name)

    def unlocked(section: Section) -> Expr:
        return ~late(locked(section.track))

    def unopposed(section: Section) -> Expr:
        if section not in tail:
            return unlocked(section)
        others = (other for other in plant.sections_on[section.track] if other is not section)
        return all_of(~late(held(other)) for other in others if plant.controlled(other.over))

    chains = {
        "K": ahead(sheet, "K", "lined, and clear up to the last switch", lined),
        "TC": ahead(sheet, "TC", "clear beyond the last switch", lambda s: empty(s) if s in tail else TRUE),
        "U": ahead(sheet, "U", "no route locked", unlocked),
        "UO": ahead(sheet, "UO", "no opposing route locked", unopposed),
    }
    for name, signal in plant.signals.items():
        route = partial(_route, sheet, name, chains)
        conditions = READY & sheet.conditions("signal", name) & route("K")
        if signal.automatic:
            proceed = sheet.relay(f"{name}.HR", conditions & route("TC"), f"{name} may show proceed")
            sheet.relay(f"{name}.AS", ~proceed, f"{name} is at stop")
        else:
            _controlled(sheet, signal, conditions, route)


def _route(sheet: Sheet, signal: str, chains: dict[str, dict[Section, Expr]], tag: str) -> Expr:
    return over_route(sheet, signal, chains[tag])


def _beyond_the_last_switch(plant: Plant) -> set[Section]:
    """The sections that a call-on may find occupied: no switch, diamond or other route's entry from there on."""
    tail: set[Section] = set()
    for section in reversed(plant.sections):
        plain = not section.way.switches and len(plant.graph.ways[section.track]) == 1
        entered_by_signal = bool(section.signals) and len(section.signals) + len(section.before) > 1
        if plain and not entered_by_signal and tail.issuperset(section.after):
            tail.add(section)
    return tail


def _controlled(sheet: Sheet, signal: Signal, conditions: Expr, route: Callable[[str], Expr]) -> None:
    name, firsts = signal.name, sheet.plant.first_sections[signal.name]
    safe = sheet.relay(f"{name}.K", conditions, "the route is lined, and clear up to its last switch")
    words = "the route is clear, so it needs no call-on"
    empty = sheet.relay(f"{name}.TC", route("TC"), "the rest of the route is clear", up=words)

    # Rule 9: no conflicting route may be locked. The signal's own route is no conflict (rule 12).
    own, fleeted, calling_on = was(f"{name}.RS"), was(f"{name}.FS"), was(f"{name}.CO")
    words = "a conflicting route is locked:"
    no_conflict = sheet.relay(f"{name}.U", own | route("U"), "no conflicting route is locked", down=words)
    may_clear = sheet.relay(f"{name}.Z", safe & empty & no_conflict, f"{name} may be cleared")
    cleared = sheet.control(Control("clear", name), "signal", may_clear)
    fleet = sheet.control(Control("clear", name, "fleet"), "signal", fleeted | may_clear)
    slowly = safe & sheet.conditions("call-on", name)
    may_call_on = slowly & (calling_on | ~empty & (own | route("UO")))
    call_on = sheet.control(Control("clear", name, "call-on"), "signal", may_call_on)
    stands = ~sheet.control(Control("cancel", name), "signal", TRUE) & ~up("station.stop")
    sheet.book.selectors.update((own.name, fleeted.name, calling_on.name))

    # FS: fleeted. GZ: a stick, so once anything drops it the signal stays at stop (rule 10).
    fleeting = sheet.relay(fleeted.name, stands & ~call_on & (fleet | fleeted), f"{name} is fleeted")
    wanted = stands & safe & empty & (cleared | fleeting | was(f"{name}.GZ"))
    going = sheet.relay(f"{name}.GZ", wanted, f"{name} is cleared")

    # CO: a call-on is good for one train (rule 11).
    wanted = stands & slowly & ~going & (call_on | calling_on & ~_enters(signal, firsts))
    asked = going | sheet.relay(calling_on.name, wanted, f"{name} is calling on")

    released = _approach_locking(sheet, signal, asked, fleeting)
    words = f"{name} is fleeted"
    sheet.relay(f"{name}.RL", ~released | fleeting, f"{name} locks its route", up=[Phrase(words, released)])
    # RS: the route that is locked from here is this signal's own, and still whole.
    whole = own & any_of(steered(first, firsts) & held(first) for first in firsts)
    sheet.relay(own.name, cleared | fleet | call_on | whole, f"the route from {name} is its own")
    # HR: the route locks before the signal clears (rule 9).
    sheet.relay(f"{name}.HR", asked & ~released, f"{name} may show proceed")


def _enters(signal: Signal, firsts: list[Section]) -> Expr:
    """A train passes the signal. If the first track is already occupied, that shows only as its leaving the rear."""
    track = firsts[0].track
    if len(firsts) > 1 or firsts[0].way.switches:
        return FALSE  # the track must be clear, so entering it drops the signal anyway
    leaves_rear = ~late(clear(signal.rear)) & clear(signal.rear) & ~clear(track)
    return late(track_relay(track)) & ~track_relay(track) | leaves_rear


def _approach_locking(sheet: Sheet, signal: Signal, asked: Expr, fleeting: Contact) -> Contact:
    """AS: down from the moment the signal is cleared until no train can be acting on that aspect (rule 12)."""
    name, approach = signal.name, sheet.plant.approaches[signal.name]
    showed = was(f"{name}.HR")
    timer = sheet.relay(f"{name}.TE", ~asked & ~fleeting, "the release time has run", pick_ms=signal.release_ms)
    nothing_coming = showed & all_of(map(clear, approach)) if approach else FALSE
    went_by = ~showed & any_of(map(passed, sheet.plant.first_sections[name]))

    # The cause is remembered for the refusal's sake alone.
    cancelled = up(f"cancel {name} accepted") | up("station.stop")
    taken = sheet.relay(f"{name}.taken", ~asked & (showed & cancelled | was(f"{name}.taken")), "taken away")
    phrases = [
        Phrase(f"{name} is cleared", asked),
        Phrase(f"{name} is fleeted", fleeting),
        Phrase("the station has just started", ~READY, READY.name),
    ]
    for cause, how in ((taken, "was taken away"), (TRUE, "went to stop")):
        for track in approach:
            phrases.append(Phrase(f"{name} {how} with {track} occupied", cause & ~clear(track), timer.name))
        locking = " when a train may have been approaching" if approach else " and has time locking"
        phrases.append(Phrase(f"{name} {how}{locking}", cause, timer.name))

    coil = ~asked & (was(f"{name}.AS") | nothing_coming | timer | went_by)
    released = sheet.relay(f"{name}.AS", coil, f"no train is acting on {name}", down=phrases)
    sheet.countdowns.append((name, timer.name, ~released & READY))
    return released
