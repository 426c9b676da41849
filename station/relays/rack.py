"""A network at work: the relays' positions, their timers, and the compiled scan."""

from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import Any
from weakref import WeakKeyDictionary

from station.relays.expr import Contact, Expr, Series, parts_of
from station.relays.network import Network, Relay

MOST_SCANS = 8  # to let late contacts catch up with one event; the prover shows that it is enough

_Timer = Callable[[int, bool], None]
_Pass = Callable[[list[bool], list[bool], dict[int, int], _Timer], None]
_compiled: "WeakKeyDictionary[Network, tuple[_Pass, _Pass, _Pass]]" = WeakKeyDictionary()


class Unsettled(Exception):
    """The named relays keep changing."""


class Rack:
    """Every relay starts down."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.up = [False] * len(network.names)
        self.due_ms: dict[int, int] = {}  # when each running timer will move its relay
        self._last = self.up.copy()
        self._now_ms = 0
        self._first_relay = len(network.names) - len(network.relays)
        self._loop = slice(self._first_relay + network.loop.start, self._first_relay + network.loop.stop)
        self._late = gather([network.index[name] for name in network.read_late])
        if network not in _compiled:
            relays, loop = network.relays, network.loop
            _compiled[network] = (
                _compile(network, relays[: loop.start]),
                _compile(network, relays[loop.start : loop.stop]),
                _compile(network, relays[loop.stop :]),
            )
        self._passes = _compiled[network]

    def is_up(self, name: str) -> bool:
        return self.up[self.network.index[name]]

    def left_ms(self, name: str, now_ms: int) -> int | None:
        """The time that a relay's timer still has to run, if it is running."""
        due_ms = self.due_ms.get(self.network.index[name])
        return None if due_ms is None else max(0, due_ms - now_ms)

    def scan(self, now_ms: int) -> bool:
        """One scan. True if a late contact has yet to follow its relay, so that another is needed."""
        before, loop, after = self._passes
        up, last = self.up, self._last
        self._now_ms = now_ms
        before(up, last, self.due_ms, self._time)
        restless = self._go_round(loop)
        after(up, last, self.due_ms, self._time)
        self._last = up.copy()
        if restless:
            raise Unsettled(", ".join(restless[:8]))
        return self._late(up) != self._late(last)

    def snapshot(self) -> dict[str, Any]:
        return {"up": "".join("01"[up] for up in self.up), "due_ms": sorted(self.due_ms.items())}

    def restore(self, snapshot: dict[str, Any]) -> None:
        if len(snapshot["up"]) != len(self.up):
            raise ValueError("the snapshot is of another network")
        self.up[:] = self._last = [digit == "1" for digit in snapshot["up"]]
        self.due_ms = dict(snapshot["due_ms"])

    def _go_round(self, loop: _Pass) -> list[str]:
        up, span = self.up, self._loop
        earlier: list[bool] = []
        for _ in range(self.network.most_passes):
            earlier = up[span]
            loop(up, self._last, self.due_ms, self._time)
            if up[span] == earlier:
                return []
        return [name for name, a, b in zip(self.network.names[span], earlier, up[span], strict=True) if a != b]

    def _time(self, index: int, fed: bool) -> None:
        relay = self.network.relays[index - self._first_relay]
        delay_ms = relay.pick_ms if fed else relay.drop_ms
        if fed == self.up[index] or self.due_ms.setdefault(index, self._now_ms + delay_ms) <= self._now_ms:
            self.up[index] = fed
            self.due_ms.pop(index, None)


def gather(indices: Sequence[int]) -> Callable[[list[bool]], tuple[bool, ...]]:
    """A fast way to read these relays, however few they are."""
    if len(indices) > 1:
        return itemgetter(*indices)
    return lambda up: tuple(up[index] for index in indices)


def _compile(network: Network, relays: Sequence[Relay]) -> _Pass:
    """Straight-line Python. It is made of index numbers alone, so no user's text can get into it."""

    def code(expr: Expr) -> str:
        if isinstance(expr, Contact):
            return f"{'' if expr.front else 'not '}{'w' if expr.late else 'v'}[{network.index[expr.name]}]"
        joint, empty = (" and ", "True") if isinstance(expr, Series) else (" or ", "False")
        return f"({joint.join(map(code, parts_of(expr))) or empty})"

    lines = []
    for relay in relays:
        index = network.index[relay.name]
        if relay.timed:
            lines.append(f" if (c := {code(relay.coil)}) != v[{index}] or {index} in due: time({index}, c)")
        else:
            lines.append(f" v[{index}] = {code(relay.coil)}")
    scope: dict[str, Any] = {"__builtins__": {}}
    exec("\n".join(["def one_pass(v, w, due, time):", *lines, " pass"]), scope)
    one_pass: _Pass = scope["one_pass"]
    return one_pass
