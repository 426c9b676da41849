"""A mast: all that a driver sees of one signal, whether it is a stop signal or a distant."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from station.plan.signalling.system import DEFAULT, PROMISES, ROADS, ROUTE_SPEEDS, Aspect, Head, Lamp, Road, System
from station.relays.expr import TRUE, Expr

Proving = Literal["none", "always", "lit"]
LAMP_MS = 500  # for a sensor to answer a lamp that has been lit
FLASH_HALF_MS = 600  # 50 flashes a minute
ARM_MS = 5_000


@dataclass(frozen=True)
class Mast:
    name: str
    system: System
    head: Head
    distant: bool = False
    permissive: bool = False  # it may be passed after stopping, if its system has such an aspect
    chosen: bool = False  # the file names its system or its head, and so says what stands on the ground
    proving: Proving = "none"  # of its lamps
    lamp_ms: int = LAMP_MS
    arm_ms: int = 0  # how long its arm may take to reach a contact; 0 if it has none
    lit_by: tuple[str, ...] = ()  # approach lighting; none: always lit
    ramp: bool = False
    indicators: dict[str, tuple[str, ...]] = field(default_factory=dict)  # by lamp: the last tracks of its routes
    only_when: Expr = TRUE  # of a distant. A stop signal keeps its own

    @cached_property
    def rest(self) -> Aspect:
        """Its most restrictive aspect."""
        system = self.system
        if self.distant:
            return system.aspects[system.table["distant"]["stop"]]
        return (system.with_speed("stop-and-proceed") if self.permissive else None) or system.stop

    @cached_property
    def on_sight(self) -> Aspect | None:
        """For a call-on or a shunting move, if its head has one."""
        aspect = self.system.with_speed("restricted")
        return aspect if aspect and aspect.name in self.lamps else None

    @cached_property
    def aspects(self) -> list[Aspect]:
        """All but `rest` that its system has for such a signal. Its head may lack some."""
        if self.distant:
            return [aspect for aspect in self.system.reached_from("distant") if aspect != self.rest]
        return [*filter(None, [self.system.with_speed("restricted")]), *self.system.reached_from(*ROUTE_SPEEDS)]

    @cached_property
    def lamps(self) -> dict[str, tuple[Lamp, ...]]:
        """By aspect, with `rest` first."""
        lamps = self.head.aspects
        at_rest = lamps[self.rest.name if self.rest.name in lamps else self.system.stop.name]
        return {self.rest.name: at_rest, **{a.name: lamps[a.name] for a in self.aspects if a.name in lamps}}

    @cached_property
    def lamp_names(self) -> list[str]:
        """Its arms are among them, and its indicators are not."""
        return list(dict.fromkeys(lamp.name for lamps in self.lamps.values() for lamp in lamps))

    @cached_property
    def spare_lamps(self) -> list[str]:
        """Those of its head that only another kind of signal would light, as a distant's red."""
        aspects = self.system.aspects
        named = (lamps for name, lamps in self.head.aspects.items() if aspects[name].speed != "stop-and-proceed")
        return list(dict.fromkeys(lamp.name for lamps in named for lamp in lamps if lamp.name not in self.lamp_names))

    @cached_property
    def proved_arms(self) -> list[str]:
        arms = (lamp for lamp in self.lamp_names if lamp in self.head.arms and lamp not in self.head.optional)
        return list(arms) if self.arm_ms else []

    @cached_property
    def proved_lamps(self) -> list[str]:
        lamps = [lamp for lamp in (*self.lamp_names, *self.indicators) if lamp not in self.head.arms]
        return lamps if self.proving != "none" else []

    def proving_ms(self, lamp: str) -> int:
        """How long a sensor may be off while its lamp is lit."""
        return self.lamp_ms + FLASH_HALF_MS * any(Lamp(lamp, True) in lamps for lamps in self.lamps.values())

    def choices(self, road: Road) -> tuple[Aspect, ...]:
        """The aspects that give a train the line on this road, in the order in which they are tried."""
        if road not in (known := self._choices):
            cells = dict.fromkeys((self._cell(road), self._cell(Road(road.speed))))
            found = {aspect: None for cell in cells for aspect in self.system.chain(cell)}
            known[road] = tuple(a for a in found if a.runs and a.name in self.lamps and a != self.rest)
        return known[road]

    @cached_property
    def _choices(self) -> dict[Road, tuple[Aspect, ...]]:
        return self.system.choices.setdefault((self.distant, self.head.looks_ahead, *self.lamps), {})

    def _cell(self, road: Road) -> str:
        row = "distant" if self.distant else road.speed
        if not self.head.looks_ahead and not self.distant:
            return self.system.table[row]["full"]
        return self.system.table[row][self.system.column(row, road) if self.head.looks_ahead > 1 else road.next]

    def runs_over(self, speed: str) -> bool:
        return bool(self.choices(Road(speed)))

    def creeps_over(self, speed: str) -> bool:
        """Such a route is given `on_sight` when it cannot have better. A shunt signal has nothing else to give."""
        shunts = not any(map(self.runs_over, ROUTE_SPEEDS))
        return self.on_sight is not None and (shunts or self.on_sight in self.system.chain(self._cell(Road(speed))))

    def is_unguarded(self, speed: str) -> bool:
        """On such a route it neither warns of a stop nor slows the train, so only a signal in rear can."""
        return not self.warns and any(a.speed in ("full", "turnout") for a in self.choices(Road(speed))[:1])

    def promise(self, aspect: Aspect) -> str:
        """What the aspect tells of the next signal, when this head shows it."""
        if not self.head.looks_ahead and not self.distant:
            return "unknown"
        two_ahead = self.head.looks_ahead > 1 and "caution" in self.system.table["distant" if self.distant else "full"]
        return "proceed" if aspect.next == "clear" and not two_ahead else aspect.next

    @cached_property
    def promising(self) -> list[Aspect]:
        """Those of its head that say that the next signal may be passed."""
        return [aspect for aspect in self.aspects if aspect.name in self.lamps and PROMISES[self.promise(aspect)]]

    @cached_property
    def warns(self) -> bool:
        """It has an aspect that says to expect a stop."""
        return any(self.promise(self.system.aspects[name]) == "stop" for name in self.lamps)

    @cached_property
    def reads_two_ahead(self) -> bool:
        """Its aspect can change with the signal after next."""
        return any(self.choices(road) != self.choices(road._replace(caution=False)) for road in ROADS)

    @cached_property
    def vouches_for_speed(self) -> bool:
        """It says full speed whatever the next signal shows, so it must know of a neighbour's turnouts."""
        return any(aspect.speed == "full" for aspect in self.choices(Road("full")))

    def reads(self, called: str) -> str:
        """One of the state's aspects, in the words that every system shares.

        Those are stop, stop-and-proceed, restricting, approach, clear and dark. The default system keeps its own.
        """
        aspect = next((each for each in self.system.aspects.values() if each.called == called), None)
        if aspect is None or self.system.name == DEFAULT:
            return called
        if not aspect.runs:
            return "restricting" if aspect.speed == "restricted" else aspect.speed
        return "clear" if PROMISES[self.promise(aspect)] else "approach"
