"""The operator who is not there: takes `route` controls and requests, and works the frame."""

from collections.abc import Collection
from typing import Any

from station.working.cabin import Cabin, Knowledge
from station.working.courses import Course, Order
from station.working.duty import Duty
from station.working.frame import BY_LOCAL_ROUTE, BY_ROUTE, Frame
from station.working.lining import Linings
from station.working.offers import Neighbour
from station.working.requests import Requests
from station.working.waits import waits

STOPPED = "requests.stopped"  # what is kept over a restart, and the key of its alarm
STOPPED_WORDS = "all signals were put to stop; `resume` lets requests clear them again"


class Operator:
    def __init__(self, known: Knowledge, frame: Frame, kept: Collection[str]) -> None:
        self._plant, self._frame = known.plant, frame
        self.linings = Linings(known.plant, frame)
        self.requests = Requests(known.plant, frame, self.linings, kept)
        self.stopped = bool(known.plant.requests) and STOPPED in kept
        self.due_ms: int | None = None
        self._neighbours = {
            block.name: Neighbour(block, block.toward, known.chart, known.foresight, frame)
            for block in known.plant.offer_blocks
            if block.toward
        }
        self._cabin = Cabin(known, frame, self.linings, self.requests, self._neighbours)
        self._duty = Duty(self._cabin, kept) if known.plant.requests else None
        self._local = False

    @property
    def is_at_work(self) -> bool:
        return bool(self._duty or self.linings.under_way)

    def keep(self, kept: frozenset[str]) -> frozenset[str]:
        """Those names, with its own brought up to date."""
        if not self._duty:
            return kept
        others = kept - self._duty.sightings.memos.keys() - self.requests.memos.keys() - {STOPPED}
        return frozenset(others).union(self._duty.sightings.kept, self.requests.kept, [STOPPED] * self.stopped)

    def route(self, order: Order) -> Course | str | None:
        """The course to line, or the reason for a refusal. None if it is being lined already."""
        lining = self.linings.under_way.get(order.signal)
        if lining and lining.course in order.courses and lining.option == order.option:
            return None
        found = self.linings.choose(order.courses, order.option)
        return found if isinstance(found, Course) else found() or f"the route from {order.signal} cannot be had"

    def begin(self, now_ms: int, course: Course, option: str, source: str) -> None:
        self._local = self._frame.is_up("station.local")
        self.linings.begin(now_ms, course, option, BY_LOCAL_ROUTE if source == "local" else BY_ROUTE)

    def hear(self, control: str) -> None:
        """Somebody's control has been accepted."""
        verb, name, *_ = *control.split(), ""
        if verb == "cancel":
            self.linings.end(name, f"{name} was cancelled while its route was being lined")
            self.requests.cancel(name)
        elif verb == "clear":
            self.linings.ended.pop(name, None)
        elif verb == "throw":
            self.requests.forgive(name)
        elif verb == "stop":
            self._stop()
        elif verb == "resume":
            self.stopped = False
            self.requests.cancelled.clear()

    def sense(self, now_ms: int, terminal: str, on: bool, starting: bool) -> None:
        """One of its own inputs has changed. A button that is down at a start may be stuck."""
        name, _, kind = terminal.rpartition(".")
        if kind == "rx-offer":
            self._neighbours[name].hears_offer = on
        elif kind == "rx-hold":
            self._neighbours[name].hears_hold = on
        elif on and not starting:
            self.requests.press(now_ms, name)

    def outputs(self) -> dict[str, bool]:
        waiting = {each.name for each in self.requests.queue if each.cause != "offer"}
        found = {f"{signal}.waiting": signal in waiting for signal in self._plant.requests}
        for name, neighbour in self._neighbours.items():
            found |= {f"{name}.tx-offer": neighbour.offering, f"{name}.tx-hold": not neighbour.accepted}
        return found

    def work(self, now_ms: int) -> None:
        frame = self._frame
        if frame.is_up("station.stop"):  # the panel's button
            self._stop()
        if (local := frame.is_up("station.local")) != self._local:
            self._local = local
            self._end_all(f"the station went into {'local' if local else 'office'} control")
        self.requests.now_ms = now_ms
        self.linings.go_on(now_ms)
        times = self._duty.go_round(now_ms, self.stopped or local) if self._duty else []
        self.due_ms = min([*times, *(each.until_ms for each in self.linings.under_way.values())], default=None)

    def halt(self) -> None:
        """The station is latched safe."""
        self._end_all("the station is latched safe")
        self.requests.queue.clear()
        self.due_ms = None

    def _stop(self) -> None:
        self._end_all("all signals were put to stop")
        self.requests.forget_buttons()
        self.stopped = bool(self._plant.requests)

    def _end_all(self, why: str) -> None:
        for signal in list(self.linings.under_way):
            self.linings.end(signal, why)

    def state(self) -> dict[str, Any]:
        """Only the parts that have something to say."""
        state = {
            "lining": {name: each.course.route.ends[-1].track for name, each in self.linings.under_way.items()},
            "not_lined": dict(self.linings.ended),
            "waiting": [each.name for each in self.requests.queue if each.cause != "offer"],
        }
        return {key: value for key, value in state.items() if value}

    def explain(self, now_ms: int, name: str) -> list[str]:
        overridden = STOPPED_WORDS if self.stopped else "the station is in local control" * self._local
        return list(waits(self._cabin, now_ms, name, overridden))
