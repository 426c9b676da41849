"""The plant as a board game: the places where a train can stand, and the moves between them.

A train stands at a signal. It may also be in a neighbour's part of a block, on its way here. Each such *stand* is one
bit, so all the trains together are one number. Each track is one bit as well.
"""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

from station.plan.graph import End
from station.plant.model import Plant
from station.plant.routes import Route
from station.working.courses import Courses


class Move(NamedTuple):
    needs: int  # the tracks on which no other train may be standing
    to: int  # a stand; 0 if the train leaves the plan


def bits(number: int) -> Iterator[int]:
    while number:
        yield (lowest := number & -number)
        number ^= lowest


class Chart:
    def __init__(self, plant: Plant, courses: Courses) -> None:
        self.plant = plant
        far = [name for name, routes in plant.inroads.items() if routes]
        self.at_signal = {name: 1 << n for n, name in enumerate(plant.signals)}
        self.beyond = {name: 1 << n for n, name in enumerate(far, len(plant.signals))}  # by block
        self._track = {name: 1 << n for n, name in enumerate(plant.tracks)}
        self.far_part = {name: 1 << n for n, name in enumerate(far, len(plant.tracks))}  # as if it were a track
        self.berth = {stand: self.tracks(self._berth(name)) for name, stand in self.at_signal.items()}
        self.berth |= {stand: self.far_part[name] for name, stand in self.beyond.items()}

        self.move = cache(self._move)

        routes = {stand: list(plant.inroads[name]) for name, stand in self.beyond.items()}
        for name, stand in self.at_signal.items():
            asked = [course.route for course in courses.for_request(name)] if name in plant.requests else None
            routes[stand] = [route for route in dict.fromkeys(asked or plant.routes_from[name]) if self._lawful(route)]
        self.moves = {stand: list(dict.fromkeys(map(self.move, each))) for stand, each in routes.items()}
        self.faces = {stand: self._facing(stand, routes) for stand in routes}

    def tracks(self, names: Iterable[str]) -> int:
        return sum(self._track[name] for name in set(names))

    def _move(self, route: Route) -> Move:
        last, needs = route.ends[-1], self.tracks(route.tracks)
        for name, part in self.far_part.items():
            edge = self.plant.blocks[name].edge
            needs |= part if edge and (edge.track, edge.side) == (last.track, last.side) else 0
        return Move(needs, self.at_signal[route.exit] if route.exit else self.after_buffers(last))

    def after_buffers(self, end: End) -> int:
        """A train that has run into a dead end can only come out again, by the first signal behind it."""
        graph = self.plant.graph
        if end not in graph.buffers:
            return 0
        end, seen = end.other, set[End]()
        while end not in graph.signal_after and end not in seen and len(ahead := graph.ahead(end)) == 1:
            seen.add(end)
            end = ahead[0]
        return self.at_signal.get(graph.signal_after.get(end, ""), 0)

    def name(self, stand: int) -> str:
        """Of the train that is there."""
        for signal in (name for name, each in self.at_signal.items() if each == stand):
            return f"the train at {signal}"
        block = next(name for name, each in self.beyond.items() if each == stand)
        return f"a train from {self.plant.blocks[block].neighbour}"

    def _berth(self, signal: str) -> list[str]:
        """The tracks that the longest train covers as it stands there. One of no stated length is long enough."""
        plant, end = self.plant, self.plant.graph.posts[signal][0]
        tracks, left_m = [end.track], plant.trains.length_m or 0.0
        while (left_m := left_m - (plant.tracks[end.track].length_m or left_m)) > 0:
            behind = plant.graph.behind(end)
            if len({rear.track for rear in behind}) != 1 or behind[0].track in tracks:
                break
            tracks.append((end := behind[0]).track)
        return tracks

    def _lawful(self, route: Route) -> bool:
        blocks = self.plant.blocks
        return all(blocks[name].one_way in (None, way) for name, way in self.plant.blocks_on(route).items())

    def _facing(self, start: int, routes: dict[int, list[Route]]) -> int:
        """The stands whose trains face this one's, somewhere ahead of it."""
        graph, found, pending, seen = self.plant.graph, 0, [start], {start}
        while pending:
            for route in routes[pending.pop()]:
                for end in route.ends:
                    found |= self.at_signal.get(graph.signal_after.get(end.other, ""), 0)
                move = self.move(route)
                found |= sum(self.beyond[name] for name, part in self.far_part.items() if move.needs & part)
                if route.exit and move.to not in seen:
                    seen.add(move.to)
                    pending.append(move.to)
        return found
