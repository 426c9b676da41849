"""Contacts that more than one page of the circuit plan uses."""

from collections.abc import Callable, Iterable

from station.circuits.sheet import Sheet
from station.names.terminals import INPUT_LOST, track_relay
from station.plan.graph import OTHER, Position
from station.plant.routes import Section
from station.relays.expr import FALSE, TRUE, Contact, Expr, all_of, any_of, late, parts_of, up

READY = up("station.ready")  # the start-up time has run
STEADY = up("station.steady")  # the feeds and the devices have been sound for a while
JUST_LOST = INPUT_LOST & ~late(INPUT_LOST)  # the tracks that fall in this scan are those of a lost device
_LEAST_DWELL_MS = 100
LETTER: dict[Position, str] = {"normal": "N", "reverse": "R"}


def clear(track: str) -> Contact:
    """TP: up once the track has read clear for the loss-of-shunt time."""
    return up(f"{track}.TP")


def entered(track: str) -> Expr:
    """For one scan: a fresh occupancy, and not a shunt that comes back."""
    return late(clear(track)) & ~track_relay(track)


def just_cleared(track: str) -> Expr:
    """For one scan: the track has come to count as clear."""
    return clear(track) & ~late(clear(track))


def clear_for(sheet: Sheet, track: str, time_ms: int) -> Contact:
    """The time that a train which has vanished still counts. A track has one for each release time."""
    name = f"{track}.vanished.TE{'' if time_ms == sheet.plant.timing.release_ms else f'-{time_ms}'}"
    if not sheet.has(name):
        sheet.relay(name, track_relay(track), f"{track} has read clear for the release time", pick_ms=time_ms)
    return up(name)


def dwelt(sheet: Sheet, track: str) -> Contact:
    """Relays that fall together with their feed are no train, which takes longer to cross a track."""
    name = f"{track}.dwelt"
    if not sheet.has(name):
        sheet.relay(name, ~track_relay(track), f"{track} did not fall only just now", pick_ms=_LEAST_DWELL_MS)
    return up(name)


def locked(track: str) -> Contact:
    """LK: up while any route holds the track."""
    return up(f"{track}.LK")


def held(section: Section) -> Contact:
    """Up while a route holds this way, in this direction."""
    return up(f"{section.name}.locked")


def holding(section: Section) -> Contact:
    """Up while a train on this section holds the route ahead of it. A route's last section has no such relay."""
    return up(f"{section.name}.holding")


def overlapped(signal: str, section: Section) -> Contact:
    """Up while the section is held as the signal's overlap."""
    return up(f"{section.name}.overlap-of-{signal}")


def called(switch: str, position: Position) -> Contact:
    """NWS, RWS: the switch's last control."""
    return up(f"{switch}.{LETTER[position]}WS")


def protect(sheet: Sheet, track: str, condition: Expr) -> None:
    """No signal clears over the track without this condition, whether it is here or at a neighbour's."""
    sheet.require("track", track, condition)


def may_lie(lies: Iterable[tuple[str, Position]]) -> Expr:
    """Closed unless a switch has been sent the other way."""
    return all_of(~called(switch, OTHER[position]) for switch, position in lies)


def steered(section: Section, fork: list[Section]) -> Expr:
    """Closed if the switches at the fork lead onto this section, or might: an unknown one leads both ways."""
    return may_lie(section.turn(fork))


def ahead(sheet: Sheet, tag: str, about: str, each: Callable[[Section], Expr], signal: str = "") -> dict[Section, Expr]:
    """For every section, a circuit that is closed if `each` is, from there to the end of the lined route.

    The circuit follows the track plan, so it grows with the plant and not with the number of routes.
    With `signal`, only the sections of that signal's routes have one.
    """
    chain: dict[Section, Expr] = {}
    for section in reversed(sheet.plant.sections):
        if signal and signal not in section.over:
            chain[section] = FALSE
            continue
        beyond = TRUE
        if any(chain[onward] != TRUE for onward in section.after):
            beyond = any_of(steered(onward, section.after) & chain[onward] for onward in section.after)
        circuit = each(section) & beyond
        shared = len(section.before) + len(section.signals) > 1
        if parts_of(circuit) and (shared or len(section.after) > 1):
            circuit = sheet.relay(f"{section.name}.{tag}", circuit, f"{about} from {section.way} on")
        chain[section] = circuit
    return chain


def over_route(sheet: Sheet, signal: str, chain: dict[Section, Expr]) -> Expr:
    """One of `ahead`'s circuits, over whichever of the signal's routes is lined."""
    fork = sheet.plant.first_sections[signal]
    if all(chain[first] == TRUE for first in fork):
        return TRUE
    return any_of(steered(first, fork) & chain[first] for first in fork)
