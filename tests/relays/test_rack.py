"""The scan skips relays whose contacts have not moved. It must give just what evaluating them all gives."""

from random import Random

import pytest

from station.core import Logic
from station.relays.expr import Contact, Series, all_of, any_of
from station.relays.network import Network, Relay
from station.relays.rack import Rack, Unsettled
from tests.random_plans import plant_of, random_station


class EveryRelay:
    """The definition of a scan, with no short cut."""

    def __init__(self, network):
        self.network, self.due_ms = network, {}
        self.up, self.last = dict.fromkeys(network.names, False), dict.fromkeys(network.names, False)

    def scan(self, now_ms):
        relays, loop = self.network.relays, self.network.loop
        self.work(relays[: loop.start], now_ms)
        restless = all(self.work(relays[loop.start : loop.stop], now_ms) for _ in range(self.network.most_passes))
        self.work(relays[loop.stop :], now_ms)
        last, self.last = self.last, dict(self.up)
        return "unsettled" if restless else any(last[name] != self.up[name] for name in self.network.read_late)

    def work(self, relays, now_ms):
        before = dict(self.up)
        for relay in relays:
            fed = self.closed(relay.coil)
            due_ms = self.due_ms.pop(relay.name, now_ms + (relay.pick_ms if fed else relay.drop_ms))
            if due_ms <= now_ms:
                self.up[relay.name] = fed
            elif fed != self.up[relay.name]:
                self.due_ms[relay.name] = due_ms
        return self.up != before

    def closed(self, expr):
        if isinstance(expr, Contact):
            return (self.last if expr.late else self.up)[expr.name] == expr.front
        return (all if isinstance(expr, Series) else any)(map(self.closed, expr.parts))


def tangle(random):
    """Derived and hand-written relays that read each other, with sticks, buzzers and timers."""
    names = [*"ABC", *(f"R{n}" for n in range(12))]
    hand = set(random.sample(names[3:], random.randint(0, 6)))

    def contact(n):
        name = random.choice(names)
        must_be_late = names.index(name) >= n and hand.isdisjoint((name, names[n]))
        return Contact(name, random.random() < 0.7, must_be_late or random.random() < 0.1)

    def relay(n):
        coil = any_of(all_of(contact(n) for _ in range(random.randint(1, 3))) for _ in range(random.randint(1, 2)))
        return Relay(names[n], coil, *random.choices((0, 0, 0, 30), k=2), hand_written=names[n] in hand)

    return Network("ABC", [], map(relay, range(3, len(names))))


def compare(network, random, scans):
    rack, plain, now_ms, outcomes = Rack(network), EveryRelay(network), 0, set()
    for _ in range(scans):
        for name in random.choices(network.inputs + network.pulses, k=random.choice((0, 1, 1, 2))):
            plain.up[name] = random.random() < (0.2 if name in network.pulses else 0.7)
            rack.feed(network.index[name], plain.up[name])
        before = rack.up.copy()
        now_ms += random.choice((0, 0, 10, 30, 5_000, 200_000))
        try:
            outcome = rack.scan(now_ms)
        except Unsettled:
            outcome = "unsettled"
        assert outcome == plain.scan(now_ms)
        assert dict(zip(network.names, rack.up, strict=True)) == plain.up
        assert {network.names[index]: ms for index, ms in rack.due_ms.items()} == plain.due_ms
        assert {index for index, was_up in enumerate(before) if rack.up[index] != was_up} <= set(rack.moved)
        outcomes.add(outcome)
        if random.random() < 0.02:
            snapshot, rack = rack.snapshot(), Rack(network)
            rack.restore(snapshot)
    return outcomes


def test_tangled_networks():
    outcomes = set().union(*(compare(tangle(Random(seed)), Random(seed), 50) for seed in range(120)))
    assert outcomes == {True, False, "unsettled"}


@pytest.mark.parametrize("seed", range(3))
def test_derived_circuits(seed):
    assert compare(Logic(plant_of(random_station(seed))).network, Random(seed), 80) == {True, False}
