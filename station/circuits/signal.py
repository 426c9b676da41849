"""Signal control: clearing, stick, fleet, call-on, and approach and time locking (rules 9 to 12)."""

from collections.abc import Callable
from typing import NamedTuple

from station.circuits.boundary import taking_back, unwarned
from station.circuits.locking import passed
from station.circuits.names import READY, ahead, clear, held, locked, over_route, steered
from station.circuits.overlap import available, vacant
from station.circuits.sheet import Control, Sheet
from station.circuits.standing import Lock, lock_of_others, moving_lock
from station.circuits.vanish import no_train
from station.names import relays
from station.names.relays import in_position
from station.names.terminals import track_relay
from station.plan.model import Signal
from station.plant.model import Plant
from station.plant.routes import Section
from station.relays.explain import Phrase
from station.relays.expr import FALSE, TRUE, Contact, Expr, all_of, any_of, late, up, was


class _Checks(NamedTuple):
    """What a signal asks of its route, each as a circuit from every section onward."""

    lined: dict[Section, Expr]  # all that even a call-on needs
    empty: dict[Section, Expr]  # what any better aspect needs as well
    unlocked: dict[Section, Expr]
    unlocked_for_call_on: dict[Section, Expr]


def draw(sheet: Sheet) -> None:
    plant = sheet.plant
    tail = _beyond_the_last_switch(plant)
    usual = _checks(sheet, tail)
    for name, signal in plant.signals.items():
        others = None if signal.automatic else lock_of_others(sheet, name)
        checks = _checks(sheet, tail, name, others) if others else usual
        conditions = READY & sheet.conditions("signal", name) & over_route(sheet, name, checks.lined)
        if signal.automatic:
            coil = conditions & over_route(sheet, name, checks.empty) & sheet.conditions("not offered", name)
            coil &= sheet.conditions("aspect", name)
            sheet.relay(
                f"{name}.AS",
                ~sheet.relay(relays.proceed(name).name, coil, f"{name} may show proceed"),
                f"{name} is at stop",
            )
        else:
            _controlled(sheet, signal, conditions & _no_rival_entry(plant, name), checks)


def _checks(sheet: Sheet, tail: set[Section], signal: str = "", own_lock: Lock | None = None) -> _Checks:
    """For every signal; or for one whose view of the locks is its own."""
    plant, suffix = sheet.plant, f"-from-{signal}" * bool(signal)
    lock, moving = own_lock or held, moving_lock(sheet)

    in_overlaps = {section.track for overlap in plant.overlaps.values() for section in overlap}

    def standing(section: Section) -> list[Section]:
        """The rivals that may be no more than standing cars, which a call-on would meet head on."""
        opposite = (other for other in plant.rivals(section) if other.end == section.end.other)
        return [other for other in opposite if moving(other) != held(other)]

    def lined(section: Section) -> Expr:
        switches = all_of(in_position(*lie) for lie in plant.powered(section.way))
        conditions = sheet.conditions("track", section.track) & sheet.conditions("section", section.name)
        conditions &= sheet.conditions("way", str(section.way)) & available(plant, section.exit)
        # Rule 25: this is watched all the time, since a train that overruns a signal takes its locks unasked.
        cars = standing(section)
        rivals = [
            late(lock(other)) & (late(moving(other)) if other in cars else TRUE) for other in plant.rivals(section)
        ]
        unopposed = TRUE
        if rivals:
            coil, words = ~any_of(rivals), "a conflicting route is locked:"
            unopposed = sheet.relay(f"{section.name}.unopposed{suffix}", coil, "no other route holds it", down=words)
        return switches & conditions & (TRUE if section in tail else clear_here(section)) & unopposed

    def clear_here(section: Section) -> Expr:
        return clear(section.track) & sheet.conditions("empty", section.name)

    def empty(section: Section) -> Expr:
        at_speed = sheet.conditions("at speed", section.name) & vacant(plant, section.exit)
        at_speed &= ~any_of(late(lock(other)) for other in standing(section))
        return clear_here(section) & at_speed if section in tail else at_speed

    def unlocked(section: Section) -> Expr:
        if own_lock or section.track in in_overlaps:  # an overlap bars only its rivals
            return ~any_of(late(lock(s)) for s in plant.sections_on[section.track] if plant.controlled(s.over))
        return ~late(locked(section.track))

    def unlocked_for_call_on(section: Section) -> Expr:
        if section in tail:
            return TRUE
        if not (cars := standing(section)):
            return unlocked(section)
        return ~any_of(
            late(lock(s)) for s in plant.sections_on[section.track] if plant.controlled(s.over) and s not in cars
        )

    def chain(tag: str, about: str, each: Callable[[Section], Expr]) -> dict[Section, Expr]:
        return ahead(sheet, tag + suffix, about, each, signal)

    return _Checks(
        chain("lined", "lined, and clear up to the last switch", lined),
        chain("empty", "clear beyond the last switch", empty),
        chain("unlocked", "no route locked", unlocked),
        chain("switches-unlocked", "no route locked up to the last switch", unlocked_for_call_on),
    )


def _no_rival_entry(plant: Plant, signal: str) -> Expr:
    """Where another line joins just beyond the signal, a train from there shares its sections and is no rival."""
    firsts = plant.first_sections[signal]
    joining = [(first, rear) for first in firsts for rear in first.before]
    return ~any_of(steered(first, firsts) & steered(first, rear.after) & late(held(rear)) for first, rear in joining)


def _beyond_the_last_switch(plant: Plant) -> set[Section]:
    """The sections that a call-on may find occupied: no switch, diamond or other route's entry from there on."""
    tail: set[Section] = set()
    for section in reversed(plant.sections):
        entered_by_signal = bool(section.signals) and len(section.signals) + len(section.before) > 1
        if plant.is_plain(section.track) and not entered_by_signal and tail.issuperset(section.after):
            tail.add(section)
    return tail


def _controlled(sheet: Sheet, signal: Signal, conditions: Expr, checks: _Checks) -> None:
    name, firsts = signal.name, sheet.plant.first_sections[signal.name]

    def route(chain: dict[Section, Expr]) -> Expr:
        return over_route(sheet, name, chain)

    safe = sheet.relay(f"{name}.route.lined", conditions, "the route is lined, and clear up to its last switch")
    words = "the route is clear, so it needs no call-on"
    coil = route(checks.empty) & sheet.conditions("aspect", name)
    empty = sheet.relay(f"{name}.route.empty", coil, "the rest of the route is clear", up=words)

    # Rule 9: no conflicting route may be locked. The signal's own route is no conflict (rule 12).
    own, fleeted, calling_on = was(f"{name}.route.asked"), was(f"{name}.control.fleet"), was(f"{name}.control.call-on")
    words = "a conflicting route is locked:"
    no_conflict = sheet.relay(
        f"{name}.route.unlocked", own | route(checks.unlocked), "no conflicting route is locked", down=words
    )
    may_clear = sheet.relay(f"{name}.route.clearable", safe & empty & no_conflict, f"{name} may be cleared")
    ours = sheet.conditions("not offered", name)
    cleared: Expr = sheet.control(Control("clear", name), "signal", may_clear)
    fleet = sheet.control(Control("clear", name, "fleet"), "signal", fleeted | may_clear & ours)
    slowly = safe & ours & sheet.conditions("call-on", name)
    may_call_on = slowly & (calling_on | ~empty & (own | route(checks.unlocked_for_call_on)))
    call_on = sheet.control(Control("clear", name, "call-on"), "signal", may_call_on)
    stands = ~sheet.control(Control("cancel", name), "signal", TRUE) & ~up("station.stop")
    if ours != TRUE:
        # Rule 16: its route crosses one that a neighbour is offered, and must wait until that has been taken back.
        ordered = (cleared | late(taking_back(name))) & may_clear & stands
        sheet.relay(taking_back(name).name, ordered & ~ours, f"{name} is about to be cleared")
        cleared = ordered & ours
    sheet.book.selectors.update((own.name, fleeted.name, calling_on.name))

    # `cleared` is a stick, so once anything drops it the signal stays at stop (rule 10).
    fleeting = sheet.relay(fleeted.name, stands & ~call_on & (fleet | fleeted), f"{name} is fleeted")
    wanted = stands & safe & empty & ours & (cleared | fleeting | was(f"{name}.control.cleared"))
    going = sheet.relay(f"{name}.control.cleared", wanted, f"{name} is cleared")

    # A call-on is good for one train (rule 11).
    wanted = stands & slowly & ~going & (call_on | calling_on & ~_enters(signal, firsts))
    asked = going | sheet.relay(calling_on.name, wanted, f"{name} is calling on")

    released = _approach_locking(sheet, signal, asked, fleeting)
    words = f"{name} is fleeted"
    sheet.relay(f"{name}.route.held", ~released | fleeting, f"{name} locks its route", up=[Phrase(words, released)])
    # The route that is locked from here is this signal's own, and still whole.
    whole = own & any_of(steered(first, firsts) & held(first) for first in firsts)
    sheet.relay(own.name, cleared | fleet | call_on | whole, f"the route from {name} is its own")
    # HR: the route locks before the signal clears (rule 9).
    sheet.relay(relays.proceed(name).name, asked & ~released, f"{name} may show proceed")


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
    showed = late(relays.proceed(name))
    timer = sheet.relay(f"{name}.TE", ~asked & ~fleeting, "the release time has run", pick_ms=signal.release_ms)
    nothing_coming: Expr = showed & no_train(sheet.plant, approach) if approach else FALSE
    neighbours = [block for block, routes in sheet.plant.inroads.items() if any(r.exit == name for r in routes)]
    if approach and neighbours:
        # The signal in rear is a neighbour's, and word of a train past it takes time to come.
        coil = ~asked & no_train(sheet.plant, approach) & (showed | was(f"{name}.train.none"))
        nothing_coming = sheet.relay(f"{name}.train.none", coil, "no train has been in the approach here")
        nothing_coming &= all_of(unwarned(block) for block in neighbours)
    firsts = sheet.plant.first_sections[name]
    went_by = ~showed & any_of(steered(first, firsts) & passed(first) for first in firsts)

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
