"""A power switch's motor, its driver and its contacts, as the file describes them."""

from dataclasses import dataclass
from typing import Literal

from station.plan.graph import POSITIONS, Position
from station.plan.table import Table

Kind = Literal["machine", "solenoid", "stall", "servo"]
Driver = Literal["two-pin", "polarity", "one-pin"]
Frog = Literal["none", "switched", "isolated"]

_DRIVERS: dict[Kind, tuple[Driver, ...]] = {
    "machine": ("two-pin",),
    "solenoid": ("two-pin", "polarity"),
    "stall": ("two-pin", "polarity", "one-pin"),
    "servo": ("polarity",),  # to the logic, its pulses are its power
}
_FROGS: tuple[Frog, ...] = ("none", "switched", "isolated")
_KEYS = ("motor", "driver", "pulse", "recharge", "supply", "contact", "frog")
THROW_MS: dict[Kind, int] = {"solenoid": 1_000, "stall": 3_000}
SERVO_THROW_MS = 2_000  # unless [timing] gives a throw
MAX_PULSE_MS = 2_000


@dataclass(frozen=True)
class Motor:
    kind: Kind = "machine"
    driver: Driver = "two-pin"
    pulse_ms: int = 0  # a solenoid's
    recharge_ms: int = 0
    supply: str = ""  # solenoids take turns on theirs; one-pin drivers are switched on together by theirs
    frog: Frog = "none"

    @property
    def holds(self) -> bool:
        """It stays driven when its stroke is over."""
        return self.kind in ("stall", "servo")

    def power(self, switch: str) -> str | None:
        """The output that lets it move, if `NAME.motor` says only which way."""
        return {"polarity": f"{switch}.motor-power", "one-pin": f"{self.supply}.supply"}.get(self.driver)

    def outputs(self, switch: str) -> tuple[str, ...]:
        power = self.power(switch)
        return (f"{switch}.motor", power) if power else tuple(f"{switch}.motor-{p}" for p in POSITIONS)


def read_motor(table: Table, powered: bool) -> Motor:
    kind = table.choice("motor", _DRIVERS, Motor.kind)
    driver = table.choice("driver", _DRIVERS["stall"], _DRIVERS[kind][0])
    pulse_ms, recharge_ms = table.duration_ms("pulse", 100, least=1), table.duration_ms("recharge", 1_000)
    supply = table.name("supply", "motors").lower()
    flag = table.raw("frog")
    frog = _FROGS[flag] if isinstance(flag, bool) else table.choice("frog", _FROGS, Motor.frog)
    if not powered:
        for key in (key for key in _KEYS if key in table):
            table.error(key, "this is for a power switch", 'Write kind = "power", or remove this line.')
        return Motor()

    if "driver" in table and (driver not in _DRIVERS[kind] or kind == "servo"):
        choices = " or ".join(f'"{each}"' for each in _DRIVERS[kind])
        remedy = f"Use {choices}." if len(_DRIVERS[kind]) > 1 else "Remove this line."
        table.error("driver", f"a {kind} is not worked by a {driver} driver", remedy)
        driver = _DRIVERS[kind][0]
    if pulse_ms > MAX_PULSE_MS:
        table.error("pulse", "a coil could burn in this time", "Use 2 s or less.")
    if kind != "solenoid":
        pulse_ms = recharge_ms = 0
        for key in (key for key in ("pulse", "recharge") if key in table):
            table.error(key, "this is for a solenoid", 'Write motor = "solenoid", or remove this line.')
    if kind != "solenoid" and driver != "one-pin":
        supply = ""
        if "supply" in table:
            table.error("supply", "this is for a solenoid or a one-pin driver", "Remove this line.")
    return Motor(kind, driver, pulse_ms, recharge_ms, supply, frog)


def read_contacts(table: Table, powered: bool) -> tuple[int, tuple[Position, ...]]:
    """How many rods are detected, and in which positions."""
    rods = table.integer("detectors", 1, 0, 8)
    only = table.choice("contact", POSITIONS, "normal") if "contact" in table else None
    if not rods and not powered:
        table.error("detectors", "nothing else could tell how this switch lies", "Fit contacts, and remove this line.")
        return 1, POSITIONS
    if not rods and only:
        table.error("contact", "detectors = 0 says that it has none", "Remove one of the two lines.")
    return rods, () if not rods else (only,) if only and powered else POSITIONS
