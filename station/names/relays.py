"""The relays of the circuits that the claims must read, because they hold what a station indicates."""

from station.plan.graph import Heading, Position
from station.plan.model import MOST_AXLES, MOST_TRAINS, Plan, Switch
from station.relays.expr import Contact, up

STORED = ".stored-"  # in the name of each relay that carries a count over a restart


def proceed(signal: str) -> Contact:
    """HR."""
    return up(f"{signal}.HR")


def aspect(signal: str, name: str) -> Contact:
    return up(f"{signal}.{name}")


def in_position(switch: str, position: Position) -> Contact:
    """NWP, RWP: every detector agrees with the last control."""
    return up(f"{switch}.{position[0].upper()}WP")


def going(switch: Switch, position: Position) -> Contact:
    """A stroke is under way. A switch machine's motor is on for just so long."""
    return up(f"{switch.name}.{'motor' if switch.motor.kind == 'machine' else 'going'}-{position}")


def stored(switch: str, position: Position) -> Contact:
    """It has no contact for that position, and is to be remembered as lying there."""
    return up(f"{switch}.stored-{position}")


def free(switch: str) -> Contact:
    """LR."""
    return up(f"{switch}.LR")


def lock_asked(switch: str) -> Contact:
    """The office has unlocked it."""
    return up(f"{switch}.lock.asked")


def release_in_effect(owner: str) -> Contact:
    return up(f"{owner}.release.in-effect")


def traffic(block: str, heading: Heading) -> Contact:
    return up(f"{block}.{heading}")


def warning(crossing: str) -> Contact:
    return up(f"{crossing}.warning")


def gates_down(crossing: str) -> Contact:
    """GD."""
    return up(f"{crossing}.GD")


def cut_out(crossing: str) -> Contact:
    return up(f"{crossing}.cut-out")


def stick(departure: str) -> Contact:
    """A crossing's directional or house-track stick."""
    return up(departure)


def stick_timing(departure: str) -> Contact:
    """The stick's train has cleared the island."""
    return up(f"{departure}.over")


def stick_masks(departure: str, track: str) -> Contact:
    return up(f"{departure}.on-{track}")


def siding_stick(crossing: str, switch: str) -> Contact:
    """WSR."""
    return up(f"{crossing}.{switch}.WSR")


def tripped(detector: str) -> Contact:
    return up(f"{detector}.tripped")


def broken_rail(track: str) -> Contact:
    return up(f"{track}.broken-rail")


def recalled(kept_stick: Contact) -> Contact:
    """Closed in the first scan if the stick was up before the restart."""
    return up(f"{kept_stick.name}.recalled")


def overrun_alarm(signal: str) -> Contact:
    return up(f"alarm:{signal}.overrun")


def vanished_alarm(track: str) -> Contact:
    return up(f"alarm:{track}.vanished")


def count_known(track: str) -> Contact:
    return up(f"{track}.count.known")


def count_digits(plan: Plan, track: str) -> list[Contact]:
    """In binary, the lowest first."""
    most = MOST_AXLES if plan.counts_axles(track) else MOST_TRAINS
    return [up(f"{track}.count.{2**place}") for place in range(most.bit_length())]


def came_by(track: str, sensor: str) -> Contact:
    """The trains that are counted on the track came in at this sensor."""
    return up(f"{track}.came-by-{sensor}")
