"""Contacts that more than one page of the circuit plan uses."""

from collections.abc import Callable

from station.circuits.sheet import Sheet
from station.plan.graph import OTHER, Position
from station.plant.routes import Section
from station.relays.expr import TRUE, Contact, Expr, all_of, any_of, parts_of, up

READY = up("station.ready")  # the start-up time has run
LETTER: dict[Position, str] = {"normal": "N", "reverse": "R"}


def late(contact: Contact) -> Contact:
    return Contact(contact.name, contact.front, late=True)


def track_relay(track: str) -> Contact:
    """TR: up while the track reads clear."""
    return up(f"{track}R")


def clear(track: str) -> Contact:
    """TP: up once the track has read clear for the loss-of-shunt time."""
    return up(f"{track}.TP")


def locked(track: str) -> Contact:
    """LK: up while any route holds the track."""
    return up(f"{track}.LK")


def held(section: Section) -> Contact:
    """L: up while a route holds this way, in this direction."""
    return up(f"{section.name}.L")


def called(switch: str, position: Position) -> Contact:
    """NWS, RWS: the switch's last control."""
    return up(f"{switch}.{LETTER[position]}WS")


def in_position(switch: str, position: Position) -> Contact:
    """NWP, RWP: every detector agrees with the last control."""
    return up(f"{switch}.{LETTER[position]}WP")


def protect(sheet: Sheet, track: str, condition: Expr) -> None:
    """No signal clears over the track without this condition, whether it is here or at a neighbour's."""
    for section in sheet.plant.sections_on[track]:
        sheet.require("section", section.name, condition)
    for block in sheet.plant.blocks_reading(track):
        sheet.require("boundary", block.name, condition)


def steered(section: Section, fork: list[Section]) -> Expr:
    """Closed if the switches at the fork lead onto this section, or might: an unknown one leads both ways."""
    return all_of(~called(switch, OTHER[position]) for switch, position in section.turn(fork))


def ahead(sheet: Sheet, tag: str, about: str, each: Callable[[Section], Expr]) -> dict[Section, Expr]:
    """For every section, a circuit that is closed if `each` is, from there to the end of the lined route.

    The circuit follows the track plan, so it grows with the plant and not with the number of routes.
    """
    chain: dict[Section, Expr] = {}
    for section in reversed(sheet.plant.sections):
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
