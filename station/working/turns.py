"""Whose turn it is (rules 35 and 36).

Requests are taken oldest first, and each goes as soon as it can be had and does no harm. A younger one gives way to an
older if it would take what that needs, or would put off its turn. But it goes first if that brings the older one's turn
nearer, as when its train is standing in the way. So the oldest request only ever comes closer to being served.
"""

from collections.abc import Callable, Iterator
from functools import partial

from station.working.chart import Chart, Move, bits
from station.working.courses import Course, Courses
from station.working.foresight import Foresight
from station.working.frame import BY_REQUEST, Frame
from station.working.lining import Linings
from station.working.offers import Neighbour
from station.working.picture import Picture
from station.working.requests import Asking, Requests

PATIENCE_MS = 600_000  # with an older request that is getting nowhere. It grows each time that one is passed over


class Turns:
    """Judges the queue against one picture."""

    def __init__(
        self, now_ms: int, picture: Picture, courses: Courses, chart: Chart, foresight: Foresight, frame: Frame,
        linings: Linings, requests: Requests, neighbours: dict[str, Neighbour],
    ) -> None:  # fmt: skip
        self._now_ms, self._picture, self._plant = now_ms, picture, chart.plant
        self._courses, self._chart, self._foresight, self._frame = courses, chart, foresight, frame
        self._linings, self._requests, self._neighbours = linings, requests, neighbours
        self._stuck: set[Asking] = set()  # what stops these will not pass by itself, so they hold nobody up
        self.offering: set[str] = set()

    def serve(self, overridden: bool) -> bool:
        """Serves the first request that can go. True if there was one."""
        waiting = [each for each in self._requests.queue if each.cause == "offer" or not overridden]
        waiting = [each for each in waiting if each.cause == "offer" or each.name not in self._linings.under_way]
        ready = {each: self._offer(each) if each.cause == "offer" else self._ready(each) for each in waiting}
        for number, asking in enumerate(waiting):
            held_since_ms, asking.behind, asking.held_since_ms = asking.held_since_ms, None, None
            for course in ready[asking]:
                if older := self._gives_way(asking, course, waiting[:number]):
                    asking.held_since_ms = self._now_ms if held_since_ms is None else held_since_ms
                    if (due_ms := asking.held_since_ms + PATIENCE_MS * (1 + older.passed_over)) > self._now_ms:
                        asking.behind = asking.behind or older
                        self._requests.due_ms.append(due_ms)
                        continue
                    older.passed_over += 1
                asking.behind = asking.held_since_ms = None
                if course:
                    self._linings.begin(self._now_ms, course, "", BY_REQUEST)
                else:
                    self._neighbours[asking.name].accepted = True
                    self._requests.queue.remove(asking)
                    self._frame.note("request", asking.name, "accepted")
                return True
        return False

    def sent_to(self, course: Course) -> Iterator[Neighbour]:
        """The neighbours that must accept a train before it takes this course."""
        start, rear = self._chart.at_signal[course.signal], self._plant.signals[course.signal].rear
        for each in self._neighbours.values():
            enters = course.traffic.get(each.name) == each.outward
            nears = self._chart.move(course.route).to & each.committed and not start & each.committed
            if (enters or nears) and rear not in each.block.tracks:
                yield each

    def _ready(self, asking: Asking) -> list[Course | None]:
        """The courses that it could take now, if it were the only request."""
        found: dict[object, list[Course]] = {}
        whys: list[Callable[[], str]] = []
        trains, barred, start = self._position(asking)
        hopeful = False
        for course in self._courses.for_request(asking.name):
            trial, move = self._linings.try_out(course, given=asking.failed), self._chart.move(course.route)
            sent_to = list(self.sent_to(course))
            passing = not trial.refusal or self._is_in_use(course)
            for each in sent_to if passing else ():
                if self._is_harmless(trains & ~each.inbound, barred, start, move):
                    self.offering.add(each.name)
            objections = [words for each in sent_to if (words := each.objection(self._now_ms))]
            answers_ms = (each.answer_due_ms for each in sent_to)
            hopeful |= passing and all(ms is None or self._now_ms < ms for ms in answers_ms)
            if trial.refusal:
                whys.append(trial.refusal)
            elif objections:
                whys.append(partial(str, objections[0]))
            elif self._harms(trains, barred, start, move, sent_to):
                whys.append(partial(self._head_on, course, trains & ~start, barred, move))
            else:
                found.setdefault(course.route, []).append(course)
        self._stuck.update([asking] * (not hopeful))
        asking.why = whys[0] if whys and not found else str
        if asking.cause != "button" and asking.name in self._picture.doubtful:
            asking.why = partial(str, "its train may have gone")
        elif self._now_ms < asking.rests_until_ms:
            asking.why = partial(str, self._linings.ended.get(asking.name, "its signal has only just dropped"))
            self._requests.due_ms.append(asking.rests_until_ms)
        else:
            return [best for each in found.values() if isinstance(best := self._linings.choose(each), Course)]
        return []

    def _offer(self, asking: Asking) -> list[Course | None]:
        neighbour, (trains, barred, _) = self._neighbours[asking.name], self._position(asking)
        ours = any(neighbour in self.sent_to(each.course) for each in self._linings.under_way.values())
        if ours or not neighbour.can_receive() or trains & neighbour.stand:
            asking.why = partial(str, f"{asking.name} is in use")
        elif self._foresight.harms(trains, barred, 0, neighbour.arrival) or not all(
            each.keeps_a_way_past(trains, neighbour.stand) for each in self._neighbours.values()
        ):
            asking.why = partial(str, "there is no room for it here")
        else:
            return [None]
        return []

    def _position(self, asking: Asking) -> tuple[int, int, int]:
        """The trains, what is barred, and its own train's stand."""
        picture, chart = self._picture, self._chart
        if asking.cause == "offer":
            return picture.trains, picture.barred, 0
        start, trains, barred = chart.at_signal[asking.name], picture.trains, picture.barred
        if asking.cause in ("button", "guess"):  # whatever is there is this train, whichever way it came
            trains &= ~sum(s for s in bits(picture.standing) if chart.berth[s] & chart.berth[start])
            barred &= ~(chart.berth[start] | chart.tracks(self._plant.approaches[asking.name]))
        return trains | start, barred, start

    def _is_harmless(self, trains: int, barred: int, start: int, move: Move) -> bool:
        foresight = self._foresight
        return foresight.is_free(trains, barred, start, move) and not foresight.harms(trains, barred, start, move)

    def _harms(self, trains: int, barred: int, start: int, move: Move, sent_to: list[Neighbour]) -> bool:
        """To the trains that are here, or to the next that a neighbour may send."""
        harms, others = self._foresight.harms, (n for n in self._neighbours.values() if n not in sent_to)
        return harms(trains, barred, start, move) or any(
            not move.to & each.committed
            and self._foresight.stranded(trains & ~start | move.to | each.stand, barred).bit_count()
            > self._foresight.stranded(trains | each.stand, barred).bit_count()
            for each in others
        )

    def _head_on(self, course: Course, trains: int, barred: int, move: Move) -> str:
        facing = self._foresight.opposing(trains, barred, move)
        whom = " and ".join(map(self._chart.name, bits(facing)))
        return f"from {course} it would {f'meet {whom} with no way past' if whom else 'leave a train no way past'}"

    def _is_in_use(self, course: Course) -> bool:
        """A train or a route is in its way, as against a fault or a fleeted signal."""
        plant, up = self._plant, self._frame.is_up
        fleeted = (name for name in self._courses.signals if up(f"{name}.control.fleet"))
        if any(all(map(course.conflicts, self._courses.of_signal(name))) for name in fleeted):
            return False
        tracks = {way.track for way in (*course.route.ways, *course.overlap, *course.fouled)}
        tracks.update(track for name in course.lies for track in plant.switches[name].tracks)
        tracks.update(track for name in course.traffic for track in plant.blocks[name].tracks)
        far = (name for name in course.traffic if name in self._neighbours)
        return (
            any(not up(f"{track}.TP") or up(f"{track}.LK") for track in tracks - {plant.signals[course.signal].rear})
            or any(up(f"{name}.heard") and not up(f"{name}.rx-empty") for name in far)
            or any(lining.course.conflicts(course) for lining in self._linings.under_way.values())
        )

    def _gives_way(self, asking: Asking, course: Course | None, elders: list[Asking]) -> Asking | None:
        start = self._position(asking)[2]
        to = self._chart.move(course.route).to if course else self._neighbours[asking.name].stand
        idle = self._idle() & ~start if elders else 0
        for older in (each for each in elders if each not in self._stuck):
            trains, barred, own = self._position(older)
            moves = self._moves(older)
            if (now := self._foresight.moves_first(trains, barred, idle, own, moves)) is None:
                continue
            then = self._foresight.moves_first(trains & ~start | to | own, barred, idle, own, moves)
            if then is not None and then < now:
                return None
            if then != now or self._contends(older, asking, course):
                return older
        return None

    def _moves(self, asking: Asking) -> tuple[Move, ...]:
        if asking.cause == "offer":
            return (self._neighbours[asking.name].arrival,)
        return tuple(self._chart.moves[self._chart.at_signal[asking.name]])

    def _contends(self, older: Asking, younger: Asking, course: Course | None) -> bool:
        """The younger would take something that the older needs, whichever way that goes."""
        if older.cause == "offer":
            return course is not None and self._neighbours[older.name] in self.sent_to(course)
        theirs = self._courses.for_request(older.name)
        if course is None:
            return all(self._neighbours[younger.name] in self.sent_to(each) for each in theirs)
        return all(map(course.conflicts, theirs))

    def _idle(self) -> int:
        """The trains that stand at a controlled signal, with no request that is likely to move them."""
        asking = {each.name for each in self._requests.queue if each.cause != "offer" and each not in self._stuck}
        stuck = sum(self._chart.at_signal[each.name] for each in self._stuck)
        unasked = sum(self._chart.at_signal[name] for name in self._courses.signals if name not in asking)
        return self._picture.standing & unasked | self._picture.trains & stuck
