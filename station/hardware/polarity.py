"""Which level of an input means what, and what a broken wire then does (rule 1).

`active` is the level at which a terminal is on, and a track is on when it is clear. A detector's leaflet
says the opposite: it is "active" when a train is there. So a track has a key in the leaflet's own words.
"""

from dataclasses import replace
from typing import Literal, get_args

from station.hardware.device import Terminals
from station.hardware.model import Bias, Wire, some
from station.plan.table import Table

Level = Literal["high", "low", ""]
LEVELS: tuple[Level, ...] = ("high", "low")
_OTHER = {"high": "low", "low": "high"}


class Polarities:
    def __init__(self, hardware: Table) -> None:
        self._hardware = hardware
        self._occupied = hardware.choice("occupied", LEVELS, "")
        self._unguarded: list[str] = []  # by that default

    def settle(self, wire: Wire, device: Terminals, options: Table, table: Table, key: str) -> Wire:
        """Whichever of polarity and bias is left unsaid is chosen so that a broken wire is restrictive."""
        active = options.choice("active", LEVELS, "")
        occupied = _occupied(wire, active, options)
        by_default = wire.kind == "track" and not (active or occupied) and self._occupied
        occupied = by_default or occupied
        active_high = occupied == "low" if occupied else active == "high" if active else None
        bias: Bias = "none"
        high_if_broken = device.idles_high
        if device.has_bias:
            needs_down = active_high is not None and active_high != wire.safe
            # A detector can only pull its pin low, so it needs the pull-up whatever low means.
            bias = options.choice("bias", get_args(Bias), "down" if needs_down and not occupied else "up")
            high_if_broken = not needs_down if bias == "none" else bias == "up"
        elif options.raw("bias") is not None:
            options.error("bias", "this input has no bias to set", "Remove it.")
        if active_high is None:
            active_high = wire.safe == high_if_broken
        wire = replace(wire, active_high=active_high, bias=bias, high_if_broken=high_if_broken)

        if device.high_means and occupied == "low":
            what = f'occupied = "low" makes {wire.name} read CLEAR while {device.name} sends {device.high_means} for it'
            remedy = 'If that is what it sends for a train, write occupied = "high". If not, leave occupied out.'
            table.warn(key, what, remedy)
        if wire.kind == "track" and active and not occupied:
            _warn_of_active(wire, active, table, key)
        if wire.safe_level == high_if_broken:
            return wire
        if by_default:
            self._unguarded.append(wire.name)
        elif wire.kind == "track":
            _warn_of_false_clear([wire.name], table, key)
        else:
            what = f"a broken wire would not make {wire.name} restrictive: it would read {'off' if wire.safe else 'on'}"
            table.warn(key, what, "Fit a contact that opens for the restrictive state, and only then leave active out.")
        return wire

    def finish(self) -> None:
        if self._unguarded:
            _warn_of_false_clear(self._unguarded, self._hardware, "occupied")


def _occupied(wire: Wire, active: Level, options: Table) -> Level:
    occupied = options.choice("occupied", LEVELS, "")
    if occupied and wire.kind != "track":
        options.error("occupied", f"{wire.name} is not a track", "Give active, the level at which it is on.")
    elif occupied and active:
        options.error("active", "occupied says which level is which already", "Remove active.")
    return occupied


def _warn_of_active(wire: Wire, active: Level, table: Table, key: str) -> None:
    what = f'active = "{active}" makes {wire.name} read CLEAR while its pin is {active}'
    remedy = f'If its detector goes {active} for a train, write occupied = "{active}" instead.'
    same = f'occupied = "{_OTHER[active]}"' + ', bias = "down"' * (wire.bias == "down")
    table.warn(key, what, f"{remedy} If it goes {active} for an empty track, write {same}.")


def _warn_of_false_clear(tracks: list[str], table: Table, key: str) -> None:
    what = f"a broken wire, or a detector with no power, makes {some(tracks)} read clear with a train there"
    remedy = "That may do for a model. Where people ride, change the detector for one that conducts when clear."
    table.warn(key, what, remedy)
