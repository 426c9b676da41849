"""The round of a station with requests: look, see who is asking, serve whoever can go, and tell the neighbours."""

import math
from collections.abc import Collection
from dataclasses import replace

from station.plan.graph import HEADINGS
from station.working.cabin import Cabin
from station.working.frame import BY_REQUEST
from station.working.lining import Lining
from station.working.prospects import Prospects
from station.working.requests import Asking
from station.working.trains.foresight import Unfinished
from station.working.trains.picture import Picture, picture_of
from station.working.trains.sightings import Sightings
from station.working.turns import Turns

POSITIONS_A_SCAN = 100  # that the look-ahead may try, so that a signal is never late in dropping for it
_PAUSES_AT_ONE_MOMENT = 200  # after these it lets time pass
_TRAFFIC_RETRY_MS = 30_000


class Duty:
    def __init__(self, cabin: Cabin, kept: Collection[str]) -> None:
        self._cabin, self.sightings = cabin, Sightings(cabin.known.plant, cabin.frame, kept)
        self._picture, self._pictured = Picture(), dict[str, Lining]()  # and the routes that were then being lined
        self._traffic_ms = self._pauses = 0
        self._overridden = self._has_news = False

    def go_round(self, now_ms: int, overridden: bool) -> list[int]:
        """Gives the times at which there may be more to do."""
        cabin, foresight = self._cabin, self._cabin.known.foresight
        if self._overridden and not overridden:  # a press that has lain so long stands only if its train is seen
            cabin.requests.forget_buttons(but=list(filter(self._is_attended, cabin.known.plant.requests)))
        self._overridden, foresight.allowance = overridden, POSITIONS_A_SCAN
        try:
            while self._do_one_thing(now_ms, overridden):
                pass
        except Unfinished:
            self._pauses += 1
            return [now_ms + (self._pauses > _PAUSES_AT_ONE_MOMENT)]
        finally:
            foresight.allowance = math.inf
        self._pauses = 0
        times = [ms for each in cabin.neighbours.values() for ms in (each.answer_due_ms, each.grace_ends_ms)]
        times += [None if overridden else self._restore_traffic(now_ms), self.sightings.due_ms()]
        return [ms for ms in (*times, *cabin.requests.due_ms) if ms and ms > now_ms]

    def _do_one_thing(self, now_ms: int, overridden: bool) -> bool:
        """A request that is served, or comes to nothing, then rests. So nothing is done twice at one moment."""
        requests = self._cabin.requests
        requests.due_ms = []
        self._has_news |= self._look(now_ms)
        requests.update(now_ms, self._picture.coming, self.sightings.lamps.cleared)
        if self._has_news and self._think_again(now_ms):
            return True
        self._has_news, prospects = False, self._prospects(now_ms, self._picture)
        return (
            Turns(self._cabin, prospects).serve(overridden)
            or (not overridden and requests.lapse(now_ms, prospects.unobstructed))
            or self._speak(prospects, overridden)
        )

    def _is_attended(self, signal: str) -> bool:
        return any(track in self.sightings.trains for track in self._cabin.known.plant.asking_tracks(signal))

    def _look(self, now_ms: int) -> bool:
        """True if a track has become occupied."""
        linings, before = self._cabin.linings.under_way, self._picture.occupied
        if self.sightings.look(now_ms) or self._pictured != linings:
            self._picture, self._pictured = picture_of(self._cabin.known.chart, self.sightings, linings), {**linings}
            self.sightings.remember(self._picture.runs)
        return bool(self._picture.occupied & ~before)

    def _think_again(self, now_ms: int) -> bool:
        """A train may have come the other way while the points were moving. True if a route is given up for that."""
        cabin, linings = self._cabin, self._cabin.linings.under_way
        for signal, lining in linings.items():
            if lining.source == BY_REQUEST and (asking := cabin.requests.of(signal)):
                others = {name: each for name, each in linings.items() if each is not lining}
                prospects = self._prospects(now_ms, picture_of(cabin.known.chart, self.sightings, others))
                if why := prospects.head_on(asking, lining.course):
                    cabin.linings.end(signal, why())
                    return True
        return False

    def _prospects(self, now_ms: int, picture: Picture) -> Prospects:
        """Queues the neighbours' offers, and adds the trains that they are sending."""
        queue, sent = self._cabin.requests.queue, 0
        for name, neighbour in self._cabin.neighbours.items():
            neighbour.look(now_ms)
            edge = neighbour.block.edge
            if neighbour.is_sending(edge is not None and self.sightings.trains.get(edge.track) == edge.other):
                sent |= neighbour.stand
            queued = next((each for each in queue if (each.name, each.cause) == (name, "offer")), None)
            if queued and not neighbour.hears_offer:
                queue.remove(queued)
            elif neighbour.hears_offer and not (queued or neighbour.accepted):
                queue.append(Asking(name, "offer", now_ms))
        return Prospects(self._cabin, replace(picture, trains=picture.trains | sent) if sent else picture, now_ms)

    def _speak(self, prospects: Prospects, overridden: bool) -> bool:
        """Offers our trains to the neighbours. True if that calls for another look."""
        linings, picture, again = self._cabin.linings, prospects.picture, False
        moving = 0 if overridden else picture.trains & ~picture.standing
        for name, neighbour in self._cabin.neighbours.items():
            sending = [each for each in linings.under_way.values() if neighbour in prospects.sent_to(each.course)]
            neighbour.offering = name in prospects.offering or bool(sending or moving & neighbour.committed)
            for lining in (each for each in sending if each.source == BY_REQUEST and neighbour.hears_hold):
                linings.end(lining.course.signal, neighbour.objection(prospects.now_ms))
                again = True
            accepted = neighbour.accepted
            neighbour.look(prospects.now_ms)
            again |= accepted != neighbour.accepted
        return again

    def _restore_traffic(self, now_ms: int) -> int:
        """A restart leaves a block with no direction. Its trains need the old one back, and are at no signal to ask."""
        frame = self._cabin.frame
        for name, block in self._cabin.known.plant.blocks.items():
            if block.one_way or frame.is_up(f"{name}.known") or not frame.is_up(f"{name}.stranded"):
                continue
            for control in (f"traffic {name} {way}" for way in HEADINGS if frame.is_up(f"{name}.last-{way}")):
                if now_ms >= self._traffic_ms and frame.permits(control):
                    self._traffic_ms = now_ms + _TRAFFIC_RETRY_MS
                    frame.give(control, BY_REQUEST)
        return self._traffic_ms
