"""Shows that the railway is not safe merely because its laws let no train move: runs one, scan by scan."""

from collections.abc import Iterator, Mapping
from itertools import takewhile

from station.core import Logic
from station.plan.graph import End
from station.plant.routes import Route
from station.proof.railway.layout import RESTART, Railway, rail
from station.proof.railway.names import enters, running
from station.proof.railway.trains import leaves_by
from station.relays.expr import Contact
from station.relays.network import Network, Relay
from station.relays.rack import MOST_SCANS, Rack

_MOST_TIMERS = 8  # that run out, one after another, in the course of one stroke


class Witness:
    """The real circuits and the model's relays in one rack, on real times."""

    def __init__(self, logic: Logic, railway: Railway) -> None:
        self._logic, self._railway, own = logic, railway, logic.network
        faults = [*(~law for law in railway.laws), *(accident.when for accident in railway.accidents)]
        self._faults = [Relay(f"witness:{number}", fault) for number, fault in enumerate(faults)]
        # The counting is proved apart, so here a track between sensors is worked like a track circuit.
        self._counted = [railway.terminals.inputs[t].name for t in railway.tracks if logic.plant.counted(t)]
        circuits = [relay for relay in logic.sheet.relays if relay.name not in self._counted]
        relays = [*circuits, *railway.relays, *self._faults]
        self._network = Network([*own.inputs, *self._counted, RESTART.name, *railway.choices], own.pulses, relays)
        self._fault_places = {self._network.index[relay.name] for relay in self._faults}

    def runs(self, route: Route) -> bool:
        """Whether a train takes the signal's authority and keeps it over the whole route, breaking no law."""
        self._rack, self._now_ms, self._lawful = Rack(self._network), 0, True
        graph, lies = self._logic.plant.graph, route.switches
        posts = [post for post in graph.posts[route.signal] if route.ends[0] in graph.ahead(post)]
        posts = [post for post in posts if all(lies.get(name, lie) == lie for name, lie in post.way.switches)]
        if not posts:
            return False
        post = min(posts, key=lambda post: sum(lie == "reverse" for _, lie in post.way.switches))
        self._scan(dict(self._at_rest(route, post)))
        self._wait()
        self._take_traffic(route)
        self._throw_the_unknown(route.switches | dict(post.way.switches))
        self._move(enters(post), post.track, False)
        if f"clear {route.signal}" in self._network.index:
            self._scan({}, f"clear {route.signal}")
        for rear, end in zip((post, *route.ends), takewhile(self._railway.seen, route.ends), strict=False):
            self._move(enters(end), end.track, False)
            self._move(leaves_by(rear), rear.track, True)
            head = running(self._railway, end)
            self._lawful &= isinstance(head, Contact) and self._rack.is_up(head.name)
        return self._lawful

    def _at_rest(self, route: Route, post: End) -> Iterator[tuple[str, bool]]:
        """The points are put over before the start, so that the station takes them as it finds them."""
        logic, inputs = self._logic, self._railway.terminals.inputs
        yield from ((inputs[name].name, terminal.rest) for name, terminal in logic.inputs.items())
        yield from ((name, True) for name in self._counted)
        for name, lie in (route.switches | dict(post.way.switches)).items():
            if lie == "reverse" and logic.plant.switches[name].kind != "spring":
                yield from ((rail(f"may {name} be {how}").name, True) for how in ("off normal", "reverse"))
                for each in (each for each in logic.inputs.values() if (each.owner, each.kind) == (name, "detector")):
                    yield inputs[each.name].name, not each.rest
        yield rail(f"may rely on {route.signal}").name, True
        yield from ((rail(f"may go on over {track}").name, True) for track in self._seen(route))

    def _seen(self, route: Route) -> list[str]:
        return [end.track for end in takewhile(self._railway.seen, route.ends)]

    def _take_traffic(self, route: Route) -> None:
        """Plays willing neighbours."""
        plant = self._logic.plant
        self._scan({f"{name}.rx-empty": True for name, block in plant.blocks.items() if block.toward})
        for name, heading in plant.blocks_on(route).items():
            block = plant.blocks[name]
            if block.toward:
                bits = ("grant", "clear") if block.toward == heading else ("out",)
                self._scan({f"{name}.rx-{bit}": True for bit in bits})
            if not block.one_way and block.toward in (None, heading):
                self._scan({}, f"traffic {name} {heading}")
        self._wait()

    def _throw_the_unknown(self, lies: Mapping[str, str]) -> None:
        """Points that lack a contact must be thrown, even to where they are."""
        unknown = [
            name for name, each in self._logic.plant.switches.items() if lies.get(name, "normal") in each.unproved
        ]
        for name in unknown:
            self._scan({}, f"throw {name} {lies.get(name, 'normal')}")
        for _ in range(_MOST_TIMERS * len(unknown)):
            self._now_ms = min(self._rack.due_ms.values(), default=self._now_ms)
            self._scan({})

    def _move(self, choice: Contact, track: str, reads_clear: bool) -> None:
        relay, seen = self._railway.terminals.inputs[track].name, not self._logic.plant.undetected(track)
        self._scan({relay: reads_clear} if seen else {}, choice.name)

    def _wait(self) -> None:
        plant = self._logic.plant
        for _ in range(2):  # one timer may start another
            self._now_ms += plant.start_up_ms + plant.timing.loss_of_shunt_ms + 1000
            self._now_ms += 3 * sum(block.stale_ms for block in plant.blocks.values())
            self._scan({})

    def _scan(self, levels: Mapping[str, bool], pulse: str = "") -> None:
        rack, index = self._rack, self._network.index
        for name, level in levels.items():
            rack.feed(index[name], level)
        for scan in range(2 * MOST_SCANS):
            if pulse:
                rack.feed(index[pulse], scan == 0)
            again = rack.scan(self._now_ms)
            self._lawful &= self._fault_places.isdisjoint(rack.moved)
            if scan and not again:
                break
