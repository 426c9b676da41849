"""A relay network as a machine whose step is one scan.

Inputs and controls are free in every step. Time is left out: a running timer may run out in any later step.
That allows all that a real clock does and more, so what is proved here holds for any timing. Two refinements
rule out only what no clock can do. Timers with the same coil and times are the same timer. And for chosen
pairs, a timer that started no later, and is no longer, runs out no later.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import product

from station.proof.engine.gates import NO, YES, Machine
from station.relays.expr import Contact, Expr, Series, parts_of
from station.relays.network import Network, Relay


@dataclass
class Timer:
    """Its literals. The `was` ones are latches; the others are as this step leaves them."""

    relay: Relay
    was_up: int
    was_running: int
    expires: int  # a free input
    due: int = NO  # it was running, and its time is up
    running: int = NO
    same_run: int = NO  # it has been running since before this step

    def delay_ms(self, is_up: bool) -> int:
        return self.relay.drop_ms if is_up else self.relay.pick_ms


class Model:
    """`passes` is how often the loop is gone round; `unsettled` is true in a step where that is too few.

    While the input named `restart` is up, every relay but the `lasting` ones forgets how it stood.
    """

    def __init__(
        self, machine: Machine, network: Network, pairs: Iterable[tuple[str, str]], passes: int,
        restart: str = "", lasting: Collection[str] = (),
    ) -> None:  # fmt: skip
        self.machine, self.network = machine, network
        self.inputs = {name: machine.free() for name in network.inputs}
        # A number picks the control, so that there is never more than one.
        self.selector = [machine.free() for _ in range(len(network.pulses).bit_length())]
        self.pulses = {
            name: machine.all(bit if number >> place & 1 else -bit for place, bit in enumerate(self.selector))
            for number, name in enumerate(network.pulses, 1)
        }
        self.value = {**self.inputs, **self.pulses}
        self._latches: dict[str, int] = {}
        self._restart = self.inputs[restart] if restart else NO
        self._lasting = {*lasting, *(f"{name} running" for name in lasting)}
        self._same = _same_timers(network, self._lasting)
        self.timers = {
            relay.name: Timer(relay, self.was(relay.name), self._remembered(f"{relay.name} running"), machine.free())
            for relay in network.relays
            if relay.timed and relay.name not in self._same
        }
        timed = filter(self.follows_order, dict.fromkeys(pairs))
        self._pairs = [(self.timer(a), self.timer(b)) for a, b in timed if self.timer(a) is not self.timer(b)]
        # The order of two timers outlasts a restart if both of them do.
        self._lasting.update(no_later(a, b) for a, b in self._pairs if {a.relay.name, b.relay.name} <= self._lasting)
        self.unsettled = self._scan(passes)

    def timer(self, name: str) -> Timer:
        return self.timers[self._same.get(name, name)]

    def follows_order(self, pair: tuple[str, str]) -> bool:
        """Only timers have an order."""
        return all(self._same.get(name, name) in self.timers for name in pair)

    def was(self, name: str) -> int:
        return self._remembered(self._same.get(name, name))

    def _remembered(self, name: str) -> int:
        if name not in self._latches:
            self._latches[name] = self.machine.latch()
            if name in self.value:
                self.machine.next[self._latches[name]] = self.value[name]
        return self.machine.all((self._latches[name], YES if name in self._lasting else -self._restart))

    def memories(self) -> set[int]:
        """The gates through which a restart wipes the latches."""
        return {abs(self._remembered(name)) for name in self._latches if name not in self._lasting}

    def literal(self, circuit: Expr) -> int:
        if isinstance(circuit, Contact):
            literal = self.was(circuit.name) if circuit.late else self.value[circuit.name]
            return literal if circuit.front else -literal
        join = self.machine.all if isinstance(circuit, Series) else self.machine.any
        return join([self.literal(part) for part in parts_of(circuit)])

    def _scan(self, passes: int) -> int:
        machine, relays, loop = self.machine, self.network.relays, self.network.loop
        self._start_timers()
        looped = relays[loop.start : loop.stop]
        self._evaluate(relays[: loop.start])
        self.value.update({relay.name: self.was(relay.name) for relay in looped})
        for _ in range(passes):
            self._evaluate(looped)
        # The pass that finds nothing to change can still start or stop a timer, so it is kept.
        earlier = [self.value[relay.name] for relay in looped]
        self._evaluate(looped)
        unsettled = machine.any(map(machine.differ, earlier, (self.value[relay.name] for relay in looped)))
        self._evaluate(relays[loop.stop :])

        for name, timer in self.timers.items():
            self.value[f"{name} running"] = timer.running
        for first, second in self._pairs:
            still = machine.all((first.same_run, self._remembered(no_later(first, second))))
            both = (first.running, second.running, machine.any((-second.same_run, still)))
            self.value[no_later(first, second)] = machine.all(both)
        for name, latch in self._latches.items():
            machine.next[latch] = self.value[name]
        return unsettled

    def _start_timers(self) -> None:
        machine = self.machine
        causes = {name: [timer.expires] for name, timer in self.timers.items()}
        for first, second in self._pairs:
            no_longer = machine.any(
                machine.all((first.was_up if a else -first.was_up, second.was_up if b else -second.was_up))
                for a, b in product((False, True), repeat=2)
                if first.delay_ms(a) <= second.delay_ms(b) or not first.delay_ms(a) or not second.delay_ms(b)
            )
            causes[first.relay.name].append(
                machine.all((second.expires, self._remembered(no_later(first, second)), no_longer))
            )
        for name, timer in self.timers.items():
            timer.due = machine.all((timer.was_running, machine.any(causes[name])))
            timer.running = timer.same_run = timer.was_running
            self.value[name] = timer.was_up

    def _evaluate(self, relays: Iterable[Relay]) -> None:
        machine, value = self.machine, self.value
        for relay in relays:
            if relay.name in self._same:
                value[relay.name] = value[self._same[relay.name]]
            elif timer := self.timers.get(relay.name):
                fed, is_up = self.literal(relay.coil), value[relay.name]
                waits = -machine.all((timer.same_run, timer.due))
                picking = machine.all((fed, -is_up, waits if relay.pick_ms else NO))
                dropping = machine.all((-fed, is_up, waits if relay.drop_ms else NO))
                value[relay.name] = machine.any((machine.all((fed, -picking)), dropping))
                timer.running = machine.any((picking, dropping))
                timer.same_run = machine.all((timer.same_run, timer.running))
            else:
                value[relay.name] = self.literal(relay.coil)

    def quiet(self) -> dict[int, int]:
        """The free inputs of a step with no control and no timer running out."""
        return dict.fromkeys([*self.selector, *(timer.expires for timer in self.timers.values())], -YES)


def no_later(first: Timer, second: Timer) -> str:
    """The name in `Model.value` of: both are running, and the first started no later than the second."""
    return f"{first.relay.name} no later than {second.relay.name}"


def _same_timers(network: Network, lasting: Collection[str]) -> dict[str, str]:
    """Outside the loop a relay is evaluated once, from final values, so equal timers move as one."""
    looped = {network.relays[number].name for number in network.loop}
    firsts: dict[tuple[Expr, int, int, bool], str] = {}
    same = {}
    for relay in network.relays:
        if not relay.timed or relay.name in looped:
            continue
        alike = (relay.coil, relay.pick_ms, relay.drop_ms, relay.name in lasting)
        if (first := firsts.setdefault(alike, relay.name)) != relay.name:
            same[relay.name] = first
    return same
