"""All the trains of one railway, and what the signals and the points do to them."""

from collections.abc import Callable

from station.errors import WordingError
from station.plan.graph import End, Heading, Way
from station.plan.model import Switch
from station.sim.railway.field import Field
from station.sim.railway.makeup import MakeUp
from station.sim.railway.terminals import Terminals
from station.sim.railway.trains import Train

MAX_TRAINS = 200


class Traffic:
    def __init__(self) -> None:
        self.trains: dict[str, Train] = {}  # by name, in lower case
        self.on_entry: Callable[[Train, int, Field, End], None] = lambda train, now_ms, field, end: None

    def find(self, name: str) -> Train | None:
        return self.trains.get(name.lower())

    def bring_on(self, field: Field, now_ms: int, name: str, heading: Heading, track: str, make_up: MakeUp) -> Train:
        """Puts a train on the railway with its head just entering `track`."""
        if self.find(name):
            raise WordingError(f"train {name} is already on the railway", "Give this one another name.")
        if len(self.trains) >= MAX_TRAINS:
            raise WordingError(f"there are {MAX_TRAINS} trains already", "Remove one first.")
        if there := field.trains_on[track]:
            raise WordingError(f"train {there[0]} is on {track}", "Wait until it has gone.")
        if (end := field.lined([End(way, heading) for way in field.plan.graph.ways[track]])) is None:
            raise WordingError(f"no way through {track} is lined", "Throw its switches first.")
        for way, other in self.fouling(field, end.way):
            raise WordingError(f"train {other} is on {way}, which fouls {end.way}", "Wait until it has gone.")
        field.put_on(end)
        train = self.trains[name.lower()] = Train(self, field, now_ms, name, end, make_up)
        train.advance(now_ms)
        return train

    def forget(self, name: str) -> None:
        del self.trains[name.lower()]

    def fouling(self, field: Field, way: Way) -> list[tuple[Way, str]]:
        """The trains on ways that cross this one, or lie too close to it."""
        return [
            (foul, train.name)
            for foul in field.plan.fouled_by.get(way, ())
            for train in self.trains.values()
            if any(at is field and end.way == foul for at, end in train.ends)
        ]

    def stir(self, now_ms: int) -> None:
        """Something has changed that a standing train may be waiting for."""
        for train in self.trains.values():
            if train.due_ms is None:
                train.due_ms = now_ms

    def signal_drops(self, now_ms: int, field: Field, signal: str, was: str) -> None:
        for train in self.trains.values():
            train.see(now_ms, field, signal, was)

    def points_start(self, now_ms: int, terminals: Terminals, switch: Switch) -> None:
        for train in self.trains.values():
            if any(field is terminals and end.track in switch.tracks for field, end in train.ends):
                terminals.accident(f"switch {switch.name} moved under train {train.name}")
            elif train.moving and any(
                piece.field is terminals
                and piece.start_m < train.make_up.braking_m
                and switch.name in dict(piece.end.way.switches)
                for piece in train.course(now_ms)
            ):
                terminals.accident(f"switch {switch.name} moved when train {train.name} was too near to stop")
