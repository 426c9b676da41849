"""Who is asking for a signal, in order of arrival (rule 35), and the lapse of one that is not used (rule 37)."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field

from station.plan.graph import POSITIONS
from station.plant.model import Plant
from station.working.courses import Course
from station.working.frame import BY_REQUEST, Frame, clearing
from station.working.lining import Lining, Linings
from station.working.trains.picture import Cause

RETRY_MS = 5_000  # after a route came to nothing
_GUESS_LAPSES_MS = 60_000  # beyond `release`


@dataclass(eq=False)
class Asking:
    name: str  # its signal; for an offer, its block
    cause: Cause
    since_ms: int
    rests_until_ms: int = 0
    failed: set[str] = field(default_factory=set)  # throws that came to nothing: none is tried again (rule 7)
    why: Callable[[], str] = str
    behind: "Asking | None" = None  # the older request that it gives way to
    held_since_ms: int | None = None  # since when that alone has kept it
    passed_over: int = 0


@dataclass
class Served:
    course: Course
    cause: Cause
    since_ms: int
    gone_since_ms: int | None = None  # its train has backed away


class Requests:
    def __init__(self, plant: Plant, frame: Frame, linings: Linings, kept: Collection[str]) -> None:
        self._plant, self._frame, self._linings = plant, frame, linings
        self.queue: list[Asking] = []
        self.served: dict[str, Served] = {}  # cleared on request, and not yet used
        self.memos = {f"{signal}.request-cancelled": signal for signal in plant.requests}
        self.cancelled = {signal for memo, signal in self.memos.items() if memo in kept}
        self.due_ms: list[int] = []
        linings.on_end = self._on_end
        self.now_ms = 0

    @property
    def kept(self) -> set[str]:
        return {memo for memo, signal in self.memos.items() if signal in self.cancelled}

    def of(self, signal: str) -> Asking | None:
        return next((each for each in self.queue if each.name == signal and each.cause != "offer"), None)

    def press(self, now_ms: int, signal: str) -> None:
        self.cancelled.discard(signal)
        if asking := self.of(signal):
            asking.cause, asking.rests_until_ms = "button", 0
            asking.failed.clear()
        elif not any(map(self._frame.is_up, clearing(self._frame, signal))):
            self._add(now_ms, signal, "button")

    def cancel(self, signal: str) -> None:
        """The train that is there asks no more."""
        if signal in self._plant.requests:
            self.cancelled.add(signal)
            self._remove(signal, "cancelled")

    def forgive(self, switch: str) -> None:
        """Somebody has thrown it, so it may be tried again."""
        for asking in self.queue:
            asking.failed -= {f"throw {switch} {lie}" for lie in POSITIONS}

    def forget_buttons(self, but: Collection[str] = ()) -> None:
        for asking in [each for each in self.queue if each.cause == "button" and each.name not in but]:
            self._remove(asking.name, "cancelled")

    def update(self, now_ms: int, coming: dict[str, Cause], all_cleared: Collection[str]) -> None:
        """`coming` has the signals whose approaches hold a train."""
        queued = {each.name: each for each in self.queue if each.cause != "offer"}
        for signal, request in self._plant.requests.items():
            cause = "always" if "always" in request.by else coming.get(signal) if "approach" in request.by else None
            asking, cleared = queued.get(signal), signal in all_cleared
            if cleared or not cause:
                self.cancelled.discard(signal)
            if not cleared:
                self.served.pop(signal, None)
            elif (served := self.served.get(signal)) and served.cause in ("approach", "guess"):
                cause = cause or (served.cause if self._may_be_unseen(signal, served.course) else None)
                served.cause = cause or served.cause
                served.gone_since_ms = None if cause else served.gone_since_ms or now_ms
            if asking and (cleared or not (cause or asking.cause == "button" or self._may_be_unseen(signal))):
                self._remove(signal, "served" if cleared else "withdrawn")
            elif asking and cause and asking.cause != "button":
                asking.cause = cause
            elif cause and not (asking or cleared or signal in self.cancelled):
                self._add(now_ms, signal, cause)

    def _may_be_unseen(self, signal: str, course: Course | None = None) -> bool:
        """A train that has left the detected tracks may still be coming, or may have passed the signal."""
        tracks = (*self._plant.asking_tracks(signal), *(course.route.tracks[:1] if course else ()))
        return any(map(self._plant.undetected, tracks))

    def lapse(self, now_ms: int, courses_of: Callable[[Asking], Iterable[Course]]) -> bool:
        """Takes back one signal that it has cleared, if there is one to take."""
        for signal, served in self.served.items():
            if self._frame.is_up(f"{signal}.control.fleet"):
                continue  # the dispatcher has made it his own
            release_ms = self._plant.signals[signal].release_ms
            guess_ms = release_ms + _GUESS_LAPSES_MS if served.cause == "guess" else 0
            lapse_ms = self._plant.requests[signal].lapse_ms or guess_ms
            if served.gone_since_ms is not None:
                due_ms, why = served.gone_since_ms + release_ms, "its train has gone"
            elif lapse_ms and self._is_wanted(served.course, courses_of):
                due_ms, why = served.since_ms + lapse_ms, "it was not used, and another train is waiting"
            else:
                continue
            if due_ms <= now_ms:
                del self.served[signal]
                if served.cause == "guess":  # it was wrong, and is not made again
                    self.cancelled.add(signal)
                self._frame.note("request", signal, "lapsed", why)
                self._frame.give(f"cancel {signal}", BY_REQUEST)
                return True
            self.due_ms.append(due_ms)
        return False

    def _is_wanted(self, course: Course, courses_of: Callable[[Asking], Iterable[Course]]) -> bool:
        offered = [each.name for each in self.queue if each.cause == "offer"]
        waiting = (other for asking in self.queue for other in courses_of(asking))
        return any(block in offered for block in course.traffic) or any(map(course.conflicts, waiting))

    def _add(self, now_ms: int, signal: str, cause: Cause) -> None:
        self.queue.append(Asking(signal, cause, now_ms))
        self._frame.note("request", signal, "made", cause)

    def _remove(self, signal: str, outcome: str) -> None:
        if asking := self.of(signal):
            self.queue.remove(asking)
            self._frame.note("request", signal, outcome)
            if (lining := self._linings.under_way.get(signal)) and lining.source == BY_REQUEST:
                self._linings.end(signal, f"its request was {outcome}")

    def _on_end(self, lining: Lining, cleared: bool) -> None:
        course = lining.course
        if lining.source != BY_REQUEST or not (asking := self.of(course.signal)):
            return
        asking.rests_until_ms = self.now_ms + RETRY_MS
        if cleared:
            self.served[course.signal] = Served(course, asking.cause, self.now_ms)
        for name, lie in course.lies.items():
            if self._frame.has(alarm := f"alarm:{name}.stroke") and self._frame.is_up(alarm):
                asking.failed.add(f"throw {name} {lie}")
