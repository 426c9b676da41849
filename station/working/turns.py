"""Whose turn it is (rule 35).

Requests are taken oldest first, and each goes as soon as it can be had and does no harm. A younger one gives way to an
older if it would take what that needs, or would put off its turn. But it goes first if that brings the older one's turn
nearer, as when its train is standing in the way. So the oldest request only ever comes closer to being served.
"""

from station.working.cabin import Cabin
from station.working.courses import Course
from station.working.frame import BY_REQUEST
from station.working.prospects import Prospects
from station.working.requests import Asking
from station.working.trains.chart import Move

PATIENCE_MS = 600_000  # with an older request that is getting nowhere. It grows each time that one is passed over


class Turns:
    def __init__(self, cabin: Cabin, prospects: Prospects) -> None:
        self._cabin, self._prospects, self._chart = cabin, prospects, cabin.known.chart

    def serve(self, overridden: bool) -> bool:
        """Serves the first request that can go. True if there was one. A neighbour is answered even if `overridden`."""
        cabin, now_ms = self._cabin, self._prospects.now_ms
        queue, lining = cabin.requests.queue, cabin.linings.under_way
        waiting = [each for each in queue if each.cause == "offer" or not (overridden or each.name in lining)]
        ready = {each: self._prospects.of(each) for each in waiting}
        for number, asking in enumerate(waiting):
            held_since_ms, asking.behind, asking.held_since_ms = asking.held_since_ms, None, None
            for course in ready[asking]:
                if older := self._gives_way(asking, course, waiting[:number]):
                    asking.held_since_ms = now_ms if held_since_ms is None else held_since_ms
                    if (due_ms := asking.held_since_ms + PATIENCE_MS * (1 + older.passed_over)) > now_ms:
                        asking.behind = asking.behind or older
                        cabin.requests.due_ms.append(due_ms)
                        continue
                    older.passed_over += 1
                asking.behind = asking.held_since_ms = None
                if course:
                    cabin.linings.begin(now_ms, course, "", BY_REQUEST)
                else:
                    cabin.neighbours[asking.name].accepted = True
                    queue.remove(asking)
                    cabin.frame.note("request", asking.name, "accepted")
                return True
        return False

    def _gives_way(self, asking: Asking, course: Course | None, elders: list[Asking]) -> Asking | None:
        prospects, moves_first = self._prospects, self._cabin.known.foresight.moves_first
        start = prospects.position(asking)[2]
        to = self._chart.move(course.route).to if course else self._cabin.neighbours[asking.name].stand
        for older in (each for each in elders if each not in prospects.stuck):
            trains, barred, own = prospects.position(older)
            rest = barred, self._idle() & ~start, own, self._moves(older)
            if (now := moves_first(trains, *rest)) is None:
                continue
            then = moves_first(trains & ~start | to | own, *rest)
            if then is not None and then < now:
                return None
            if then != now or self._contends(older, asking, course):
                return older
        return None

    def _moves(self, asking: Asking) -> tuple[Move, ...]:
        if asking.cause == "offer":
            return (self._cabin.neighbours[asking.name].arrival,)
        return tuple(self._chart.moves[self._chart.at_signal[asking.name]])

    def _contends(self, older: Asking, younger: Asking, course: Course | None) -> bool:
        """The younger would take something that the older needs, whichever way that goes."""
        neighbours, sent_to = self._cabin.neighbours, self._prospects.sent_to
        if older.cause == "offer":
            return course is not None and neighbours[older.name] in sent_to(course)
        theirs = self._cabin.known.courses_for(older)
        if course is None:
            return all(neighbours[younger.name] in sent_to(each) for each in theirs)
        return all(map(course.conflicts, theirs))

    def _idle(self) -> int:
        """The trains that are not to be counted on: they stand at a controlled signal unasking, or ask in vain."""
        at_signal, picture = self._chart.at_signal, self._prospects.picture
        asking = {each.name: each for each in self._cabin.requests.queue if each.cause != "offer"}
        stuck = sum(at_signal[name] for name, each in asking.items() if each in self._prospects.stuck)
        unasked = sum(at_signal[name] for name in self._cabin.known.courses.signals if name not in asking)
        return picture.standing & unasked | picture.trains & stuck
