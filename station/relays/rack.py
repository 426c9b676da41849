"""A network at work: the relays' positions, their timers, and the scan.

As in a real relay room, nothing happens to a relay until one of its contacts moves or its time runs out. That
marks it *stale*, and a scan evaluates the stale relays in the network's order. The result is that of evaluating
them all, but its cost follows the size of the change and not the size of the plant.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from copy import copy
from functools import lru_cache
from operator import itemgetter
from typing import Any
from weakref import WeakKeyDictionary

from station.relays.expr import Contact, Expr, Series, parts_of
from station.relays.network import Network

MOST_SCANS = 8  # to let late contacts catch up with one event; the prover shows that it is enough

_Shape = Callable[[list[bool], list[bool], tuple[int, ...]], bool]


class Unsettled(Exception):
    """The named relays keep changing."""


class Rack:
    """Every relay starts down. `up` is for reading: inputs and pulses are set by `feed`."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.up = [False] * len(network.names)
        self.due_ms: dict[int, int] = {}  # when each running timer will move its relay
        self.moved: list[int] = []  # in the last scan
        self._fed: list[int] = []  # since then
        self._last = self.up.copy()
        self._stale = bytearray([True]) * len(self.up)
        self._now_ms = 0
        self._first_relay = len(network.names) - len(network.relays)
        if network not in _compiled:
            _compiled[network] = _Compiled(network)
        self._compiled = _compiled[network]

    def feed(self, index: int, on: bool) -> None:
        if self.up[index] != on:
            self.up[index] = on
            self._fed.append(index)
            for reader in self._compiled.readers[index]:
                self._stale[reader] = True

    def is_up(self, name: str) -> bool:
        return self.up[self.network.index[name]]

    def left_ms(self, name: str, now_ms: int) -> int | None:
        """The time that a relay's timer still has to run, if it is running."""
        due_ms = self.due_ms.get(self.network.index[name])
        return None if due_ms is None else max(0, due_ms - now_ms)

    def scan(self, now_ms: int) -> bool:
        """One scan. True if a late contact has yet to follow its relay, so that another is needed."""
        up, last, stale, first, loop = self.up, self._last, self._stale, self._first_relay, self.network.loop
        self._now_ms = now_ms
        moved = self.moved = self._fed
        self._fed = []
        for index, due_ms in self.due_ms.items():
            if due_ms <= now_ms:
                stale[index] = True

        moved += self._pass(first, first + loop.start)
        restless: list[int] = []
        for _ in range(self.network.most_passes) if loop else ():
            if not (restless := self._pass(first + loop.start, first + loop.stop)):
                break
            moved += restless
        moved += self._pass(first + loop.stop, len(up))

        again, late_readers = False, self._compiled.late_readers
        for index in moved:
            if up[index] != last[index]:
                last[index] = up[index]
                for reader in late_readers[index]:
                    stale[reader] = again = True
        if restless:
            raise Unsettled(", ".join(self.network.names[index] for index in restless[:8]))
        return again

    def supposing(self, relays: Mapping[str, bool]) -> "Rack":
        """A copy, come to rest with these relays or inputs held so. No time passes in it."""
        twin = copy(self)
        twin.up, twin._last, twin._stale = self.up.copy(), self._last.copy(), self._stale.copy()
        twin.due_ms, twin._fed, twin._compiled = self.due_ms.copy(), [], copy(self._compiled)
        twin._compiled.coils = self._compiled.coils.copy()
        for name, is_up in relays.items():
            if (index := self.network.index[name]) >= self._first_relay:
                twin._compiled.coils[index - self._first_relay] = _shape(str(bool(is_up))), (), False
            twin.feed(index, is_up)
        with suppress(Unsettled):
            all(twin.scan(self._now_ms) for _ in range(MOST_SCANS))
        return twin

    def snapshot(self) -> dict[str, Any]:
        return {"up": "".join("01"[up] for up in self.up), "due_ms": sorted(self.due_ms.items())}

    def restore(self, snapshot: dict[str, Any]) -> None:
        if len(snapshot["up"]) != len(self.up):
            raise ValueError("the snapshot is of another network")
        self.up[:] = self._last = [digit == "1" for digit in snapshot["up"]]
        self.due_ms = dict(snapshot["due_ms"])
        self._stale = bytearray([True]) * len(self.up)

    def _pass(self, start: int, stop: int) -> list[int]:
        """Gives the relays that moved. One that is made stale behind the pass is left for the next."""
        up, last, stale, moved = self.up, self._last, self._stale, []
        coils, readers, first = self._compiled.coils, self._compiled.readers, self._first_relay
        index = start - 1
        while (index := stale.find(1, index + 1, stop)) >= 0:
            stale[index] = False
            shape, contacts, timed = coils[index - first]
            fed = shape(up, last, contacts)
            if (self._after_delay(index, fed) if timed else fed) != up[index]:
                up[index] = fed
                moved.append(index)
                for reader in readers[index]:
                    stale[reader] = True
        return moved

    def _after_delay(self, index: int, fed: bool) -> bool:
        """The position of a slow relay, which follows its coil only when its time has run."""
        relay = self.network.relays[index - self._first_relay]
        delay_ms = relay.pick_ms if fed else relay.drop_ms
        if fed == self.up[index] or self.due_ms.setdefault(index, self._now_ms + delay_ms) <= self._now_ms:
            self.due_ms.pop(index, None)
            return fed
        return not fed


def gather(indices: Sequence[int]) -> Callable[[list[bool]], tuple[bool, ...]]:
    """A fast way to read these relays, however few they are."""
    if len(indices) > 1:
        return itemgetter(*indices)
    return lambda up: tuple(up[index] for index in indices)


class _Compiled:
    """Each coil as Python, and the relays that each relay has a contact in."""

    def __init__(self, network: Network) -> None:
        self.coils: list[tuple[_Shape, tuple[int, ...], bool]] = []
        readers: list[list[int]] = [[] for _ in network.names]
        late_readers: list[list[int]] = [[] for _ in network.names]

        def code(expr: Expr, reader: int, contacts: list[int]) -> str:
            if isinstance(expr, Contact):
                contacts.append(index := network.index[expr.name])
                (late_readers if expr.late else readers)[index].append(reader)
                return f"{'' if expr.front else 'not '}{'last' if expr.late else 'up'}[at[{len(contacts) - 1}]]"
            joint, empty = (" and ", "True") if isinstance(expr, Series) else (" or ", "False")
            return f"({joint.join([code(part, reader, contacts) for part in parts_of(expr)]) or empty})"

        for relay in network.relays:
            contacts: list[int] = []
            shape = _shape(code(relay.coil, network.index[relay.name], contacts))
            self.coils.append((shape, tuple(contacts), relay.timed))
        self.readers = [tuple(dict.fromkeys(each)) for each in readers]
        self.late_readers = [tuple(dict.fromkeys(each)) for each in late_readers]


_compiled: "WeakKeyDictionary[Network, _Compiled]" = WeakKeyDictionary()


@lru_cache(maxsize=4096)
def _shape(code: str) -> _Shape:
    """Coils that are wired alike share one function. It holds only numbers, so no user's text can get into it."""
    shape: _Shape = eval(f"lambda up, last, at: {code}", {"__builtins__": {}})
    return shape
