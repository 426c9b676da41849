"""What each request could have now, if it were the only one."""

from collections.abc import Callable
from functools import partial

from station.working.cabin import Cabin
from station.working.courses import Course
from station.working.lining import Trial
from station.working.offers import Neighbour
from station.working.requests import Asking
from station.working.trains.chart import Move, bits
from station.working.trains.picture import Picture

Why = Callable[[], str]  # a reason is worded only if somebody wants it


class Prospects:
    """They are judged against one picture."""

    def __init__(self, cabin: Cabin, picture: Picture, now_ms: int) -> None:
        self.picture, self.now_ms, self._cabin = picture, now_ms, cabin
        self._plant, self._chart, self._foresight = cabin.known.plant, cabin.known.chart, cabin.known.foresight
        self.stuck: set[Asking] = set()  # what stops these will not pass by itself, so they hold nobody up
        self.offering: set[str] = set()  # the blocks that a train here is ready for

    def of(self, asking: Asking) -> list[Course | None]:
        """The courses that it could take, the best first. None stands for accepting an offer."""
        if asking.cause == "offer":
            asking.why = partial(str, objection := self._against_offer(asking))
            return [] if objection else [None]
        cabin, courses = self._cabin, self._cabin.known.courses_for(asking)
        self.stuck.add(asking)
        whys = {course: self._against(asking, course) for course in courses}
        good = [course for course in courses if not whys[course]]
        asking.why = next(filter(None, whys.values())) if not good else str
        if asking.cause != "button" and asking.name in self.picture.doubtful:
            asking.why = partial(str, "its train may have gone")
        elif self.now_ms < asking.rests_until_ms:
            asking.why = partial(str, cabin.linings.ended.get(asking.name, "its signal has only just dropped"))
            cabin.requests.due_ms.append(asking.rests_until_ms)
        else:
            overlaps = ([each for each in good if each.route == r] for r in dict.fromkeys(c.route for c in good))
            return [best for each in overlaps if isinstance(best := cabin.linings.choose(each), Course)]
        return []

    def unobstructed(self, asking: Asking) -> list[Course]:
        """No signal is taken back for a train that could not go anyway."""
        in_the_way = self.picture.occupied | self.picture.barred
        return [c for c in self._cabin.known.courses_for(asking) if not self._chart.move(c.route).needs & in_the_way]

    def position(self, asking: Asking) -> tuple[int, int, int]:
        """The trains, what is barred, and its own train's stand."""
        picture, chart = self.picture, self._chart
        if asking.cause == "offer":
            return picture.trains, picture.barred, 0
        start, trains, barred = chart.at_signal[asking.name], picture.trains, picture.barred
        if asking.cause in ("button", "guess"):  # whatever is there is this train, whichever way it came
            trains &= ~sum(stand for stand in bits(picture.standing) if chart.berth[stand] & chart.berth[start])
            barred &= ~(chart.berth[start] | chart.tracks(self._plant.asking_tracks(asking.name)))
        return trains | start, barred, start

    def sent_to(self, course: Course) -> list[Neighbour]:
        """The neighbours that must accept a train before it takes this course."""
        start, to = self._chart.at_signal[course.signal], self._chart.move(course.route).to
        return [
            each
            for each in self._cabin.neighbours.values()
            if course.traffic.get(each.name) == each.outward or (to & each.committed and not start & each.committed)
            if self._plant.signals[course.signal].rear not in each.block.tracks
        ]

    def head_on(self, asking: Asking, course: Course) -> Why | None:
        """Why it would strand a train that is here, or the next that a neighbour may send (rule 36)."""
        (trains, barred, start), move = self.position(asking), self._chart.move(course.route)
        stranded, after = self._foresight.stranded, trains & ~start | move.to
        sent_to = self.sent_to(course)
        senders = (n.stand for n in self._cabin.neighbours.values() if n not in sent_to and not move.to & n.committed)
        if self._foresight.harms(trains, barred, start, move) or any(
            stranded(after | each, barred).bit_count() > stranded(trains | each, barred).bit_count() for each in senders
        ):
            return partial(self._whom_it_meets, course, trains & ~start, barred, move)
        return None

    def _against(self, asking: Asking, course: Course) -> Why | None:
        foresight, move, sent_to = self._foresight, self._chart.move(course.route), self.sent_to(course)
        try_out = partial(self._cabin.linings.try_out, course, given=asking.failed)
        # Most waiting is for a train to go by, and that needs no trial until somebody asks why.
        refusal = partial(_reason, try_out) if move.needs & self.picture.occupied else try_out().refusal
        if not refusal or self._is_in_use(course):
            if all(each.answer_due_ms is None or self.now_ms < each.answer_due_ms for each in sent_to):
                self.stuck.discard(asking)
            for each in sent_to:
                trains, barred, start = self.position(asking)
                then = trains & ~each.inbound, barred, start, move
                self.offering.update([each.name] * (foresight.is_free(*then) and not foresight.harms(*then)))
        objections = (partial(str, words) for each in sent_to if (words := each.objection(self.now_ms)))
        return refusal or next(objections, None) or self.head_on(asking, course)

    def _against_offer(self, asking: Asking) -> str:
        cabin, trains = self._cabin, self.picture.trains
        neighbour = cabin.neighbours[asking.name]
        self.stuck.update([asking] * neighbour.goes_first)
        ours = any(neighbour in self.sent_to(each.course) for each in cabin.linings.under_way.values())
        if ours or not neighbour.can_receive() or trains & neighbour.stand:
            return f"{asking.name} is in use"
        room = all(each.keeps_a_way_past(trains, neighbour.stand) for each in cabin.neighbours.values())
        harms = self._foresight.harms(trains, self.picture.barred, 0, neighbour.arrival)
        return "there is no room for it here" if harms or not room else ""

    def _whom_it_meets(self, course: Course, trains: int, barred: int, move: Move) -> str:
        whom = " and ".join(map(self._chart.name, bits(self._foresight.opposing(trains, barred, move))))
        return f"from {course} it would {f'meet {whom} with no way past' if whom else 'leave a train no way past'}"

    def _is_in_use(self, course: Course) -> bool:
        """A train or a route is in its way, as against a fault or a fleeted signal."""
        cabin, plant, up = self._cabin, self._plant, self._cabin.frame.is_up
        courses = cabin.known.courses
        fleeted = (name for name in courses.signals if up(f"{name}.control.fleet"))
        if any(all(map(course.conflicts, courses.of_signal(name))) for name in fleeted):
            return False
        tracks = {way.track for way in (*course.route.ways, *course.overlap, *course.fouled)}
        tracks.update(track for name in course.lies for track in plant.switches[name].tracks)
        tracks.update(track for name in course.traffic for track in plant.blocks[name].tracks)
        far = (name for name in course.traffic if name in cabin.neighbours)
        return (
            any(not up(f"{track}.TP") or up(f"{track}.LK") for track in tracks - {plant.signals[course.signal].rear})
            or any(up(f"{name}.heard") and not up(f"{name}.rx-empty") for name in far)
            or any(lining.course.conflicts(course) for lining in cabin.linings.under_way.values())
        )


def _reason(try_out: Callable[[], Trial]) -> str:
    return (try_out().refusal or str)()
