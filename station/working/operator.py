"""The operator who is not there: takes `route` controls and requests, and works the frame."""

from collections.abc import Collection
from functools import cached_property
from typing import Any

from station.plan.graph import HEADINGS
from station.plant.model import Plant
from station.text import format_duration
from station.working.chart import Chart
from station.working.courses import Course, Courses, Order
from station.working.foresight import Foresight
from station.working.frame import BY_LOCAL_ROUTE, BY_REQUEST, BY_ROUTE, Frame
from station.working.lining import Linings
from station.working.offers import Neighbour
from station.working.picture import picture_of
from station.working.requests import Asking, Requests
from station.working.sightings import Sightings
from station.working.turns import Turns

STOPPED = "requests.stopped"  # what is kept over a restart, and the key of its alarm
STOPPED_WORDS = "all signals were put to stop; `resume` lets requests clear them again"
_TRAFFIC_RETRY_MS = 30_000


class Knowledge:
    """What is worked out from the plan alone, once for every start."""

    def __init__(self, plant: Plant) -> None:
        self.plant, self.courses = plant, Courses(plant)

    @cached_property
    def chart(self) -> Chart:
        return Chart(self.plant, self.courses)

    @cached_property
    def foresight(self) -> Foresight:
        return Foresight(self.chart)


class Operator:
    def __init__(self, known: Knowledge, frame: Frame, kept: Collection[str]) -> None:
        self._known, self._plant, self._frame = known, known.plant, frame
        self.linings = Linings(known.plant, frame)
        self.requests = Requests(known.plant, frame, self.linings, kept)
        self.stopped = bool(known.plant.requests) and STOPPED in kept
        self.due_ms: int | None = None
        self._sightings = Sightings(known.plant, frame, kept) if known.plant.requests else None
        self._neighbours = {
            block.name: Neighbour(block, block.toward, known.chart, known.foresight, frame)
            for block in known.plant.offer_blocks
            if block.toward
        }
        self._local = False
        self._traffic_ms = 0

    @property
    def is_at_work(self) -> bool:
        return bool(self._sightings or self.linings.under_way)

    def keep(self, kept: frozenset[str]) -> frozenset[str]:
        """Those names, with its own brought up to date."""
        if not self._sightings:
            return kept
        others = kept - self._sightings.memos.keys() - self.requests.memos.keys() - {STOPPED}
        return frozenset(others).union(self._sightings.kept, self.requests.kept, [STOPPED] * self.stopped)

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
        times = self._serve(now_ms, self._sightings) if self._sightings else []
        self.due_ms = min((ms for ms in (*times, self.linings.due_ms()) if ms and ms > now_ms), default=None)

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

    def _serve(self, now_ms: int, sightings: Sightings) -> list[int | None]:
        known, requests, linings = self._known, self.requests, self.linings
        overridden = self.stopped or self._local
        while True:  # each round serves a request or takes back a signal, and neither is done twice at one moment
            sightings.look(now_ms)
            picture = picture_of(known.chart, self._frame, sightings, linings.under_way)
            requests.update(now_ms, picture.coming)
            picture.trains |= self._listen(now_ms, sightings)
            turns = Turns(
                now_ms, picture, known.courses, known.chart, known.foresight, self._frame, linings, requests,
                self._neighbours,
            )  # fmt: skip
            requests.due_ms = []
            offered = [each.name for each in requests.queue if each.cause == "offer"]
            acted = turns.serve(overridden) or (not overridden and requests.lapse(now_ms, self._courses, offered))
            if not (acted or self._speak(now_ms, turns, 0 if overridden else picture.trains & ~picture.standing)):
                break
        sightings.remember(picture.runs)
        times: list[int | None] = [*requests.due_ms, sightings.due_ms()]
        times += [ms for each in self._neighbours.values() for ms in (each.answer_due_ms, each.grace_ends_ms)]
        return [*times, None if overridden else self._restore_traffic(now_ms)]

    def _courses(self, asking: Asking) -> tuple[Course, ...]:
        return () if asking.cause == "offer" else self._known.courses.for_request(asking.name)

    def _listen(self, now_ms: int, sightings: Sightings) -> int:
        """Queues the neighbours' offers. Gives the stands of the trains that they are sending."""
        queue, trains = self.requests.queue, 0
        for name, neighbour in self._neighbours.items():
            neighbour.look(now_ms)
            edge = neighbour.block.edge
            sending = neighbour.is_sending(edge is not None and sightings.trains.get(edge.track) == edge.other)
            trains |= neighbour.stand * sending
            queued = next((each for each in queue if (each.name, each.cause) == (name, "offer")), None)
            if queued and not neighbour.hears_offer:
                queue.remove(queued)
            elif neighbour.hears_offer and not (queued or neighbour.accepted):
                queue.append(Asking(name, "offer", now_ms))
        return trains

    def _speak(self, now_ms: int, turns: Turns, moving: int) -> bool:
        """Offers our trains to the neighbours. True if that calls for another look."""
        again = False
        for name, neighbour in self._neighbours.items():
            sending = [each for each in self.linings.under_way.values() if neighbour in turns.sent_to(each.course)]
            neighbour.offering = name in turns.offering or bool(sending or moving & neighbour.committed)
            for lining in (each for each in sending if each.source == BY_REQUEST and neighbour.hears_hold):
                self.linings.end(lining.course.signal, neighbour.objection(now_ms))
                again = True
            accepted = neighbour.accepted
            neighbour.look(now_ms)
            again |= accepted != neighbour.accepted
        return again

    def _restore_traffic(self, now_ms: int) -> int | None:
        """A restart leaves a block with no direction. Its trains need the old one back, and are at no signal to ask."""
        frame = self._frame
        for name, block in self._plant.blocks.items():
            if block.one_way or frame.is_up(f"{name}.known") or not frame.is_up(f"{name}.stranded"):
                continue
            for control in (f"traffic {name} {way}" for way in HEADINGS if frame.is_up(f"{name}.last-{way}")):
                if now_ms >= self._traffic_ms and frame.permits(control):
                    self._traffic_ms = now_ms + _TRAFFIC_RETRY_MS
                    frame.give(control, BY_REQUEST)
        return self._traffic_ms

    def state(self) -> dict[str, Any]:
        """Only the parts that have something to say."""
        state = {
            "lining": {name: each.course.route.ends[-1].track for name, each in self.linings.under_way.items()},
            "not_lined": dict(self.linings.ended),
            "waiting": [each.name for each in self.requests.queue if each.cause != "offer"],
        }
        return {key: value for key, value in state.items() if value}

    def explain(self, now_ms: int, name: str) -> list[str]:
        """What it has to say of a signal or a block: who waits for whom."""
        lines = []
        if lining := self.linings.under_way.get(name):
            lines.append(f"the route from {lining.course} is being lined")
        elif name in self.linings.ended:
            lines.append(f"the last route from {name} was not lined: {self.linings.ended[name]}")
        if name in self.requests.cancelled:
            lines.append(f"the request for {name} was cancelled; `resume` lets it ask again")
        for place, asking in enumerate(self.requests.queue, 1):
            blockers = self._blockers(asking)
            if asking.name == name and not lining:
                waited = format_duration((now_ms - asking.since_ms) // 1000 * 1000)
                whom = f" for {' and '.join(blockers)}" if blockers else ""
                turn = f"number {place} in the queue, after {waited}"
                lines.append(f"{self._title(asking)} waits{whom} ({turn}): {self._why(asking)}")
            elif name in blockers:
                lines.append(f"{self._title(asking)} waits for {name}")
        return lines

    def _title(self, asking: Asking) -> str:
        offered = asking.cause == "offer"
        return f"a train from {self._plant.blocks[asking.name].neighbour}" if offered else asking.name

    def _why(self, asking: Asking) -> str:
        if asking.cause != "offer" and (self.stopped or self._local):
            return STOPPED_WORDS if self.stopped else "the station is in local control"
        return f"{self._title(asking.behind)} asked first" if asking.behind else asking.why()

    def _blockers(self, asking: Asking) -> list[str]:
        """The request that it gives way to, or else the signals whose routes are in its way."""
        if asking.behind:
            return [self._title(asking.behind)]
        courses, up = self._known.courses, self._frame.is_up
        in_use = [name for name in courses.signals if name in self.linings.under_way or up(f"{name}.route.asked")]
        in_way = (n for n in in_use for mine in self._courses(asking) if all(map(mine.conflicts, courses.of_signal(n))))
        return [name for name in dict.fromkeys(in_way) if name != asking.name]
