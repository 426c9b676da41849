"""Everything outside one station's cabinet: its track, points, signals and roads."""

from collections.abc import Iterator

from station.errors import WordingError
from station.names.terminals import heads
from station.plan.graph import End, Heading
from station.plan.model import Plan, Sensor
from station.sim.railway.button import Button
from station.sim.railway.hand import POINTS
from station.sim.railway.masts import fittings
from station.sim.railway.points import Bystander
from station.sim.railway.road import Road
from station.sim.railway.sensors import AXLES, Heads
from station.sim.railway.terminals import Cabinet, Common, Terminals
from station.sim.railway.wires import Wires

PLAIN_TRACK_M, SHORT_TRACK_M = 500.0, 50.0  # where the file gives no length
HELD = ("stop", "stop-and-proceed", "dark")
ON_SIGHT = ("restricting", "stop-and-proceed")


class Field(Terminals):
    def __init__(self, cabinet: Cabinet, common: Common, bystander: Bystander) -> None:
        super().__init__(cabinet, common)
        plan = self.plan
        self.length_m = {track: _length_m(plan, track) for track in plan.tracks}
        self.aspects = dict.fromkeys(plan.signals, "stop")  # of the stop signals, as `Mast.reads` words them
        self.distants_off = dict.fromkeys(plan.distants, False)
        self.points = {name: POINTS[switch.kind](self, switch, bystander) for name, switch in plan.switches.items()}
        self.roads = {name: Road(self, crossing) for name, crossing in plan.crossings.items()}
        self.buttons = {name: Button(self, name) for name, request in plan.requests.items() if "button" in request.by}
        self.sensors = {name: Heads(self, sensor) for name, sensor in plan.sensors.items()}
        self.wires: dict[str, Wires] = {}  # by block: what this station sends
        self.trains_on: dict[str, list[str]] = {track: [] for track in plan.tracks}  # first come first
        self._beyond: dict[tuple[str, Heading], tuple[Field, list[End]]] = {}
        self._shunted: set[str] = set()
        masts = (device for mast in plan.masts.values() for device in fittings(self, mast))
        for device in (*self.points.values(), *self.roads.values(), *masts):
            self.install(device)

    def join(self, edge: End, far: "Field", far_edge: End) -> None:
        """Trains that leave this plan by `edge` come onto the neighbour's by `far_edge`."""
        graph = far.plan.graph
        ends = (End(way, far_edge.side) for way in graph.ways[far_edge.track])
        self._beyond[edge.track, edge.side] = far, [end.other for end in ends if not graph.joints[end]]

    def shunt(self, track: str, on: bool) -> None:
        """Drops a track relay with no simulated train, or stops doing so."""
        if self.plan.counted(track):
            example = f"pass {self.plan.sensors_on[track][0].name} into {track}"
            raise WordingError(f"{track} is detected by sensors", f'Write a step like "{example}", or "reset {track}".')
        (self._shunted.add if on else self._shunted.discard)(track)
        self._pinned.pop(track, None)
        self.sense_track(track)

    def way_in(self, end: End) -> Sensor | None:
        """The sensor that counts a train which is put on here, if one can: its other side must count nothing."""
        sensor = self.plan.sensor_at(end.other, None)
        return sensor if sensor and self.plan.counted_at(sensor) == [end.track] else None

    def put_on(self, end: End) -> None:
        """Where no sensor can count a train that is put on, its crew tells the station."""
        plan, track = self.plan, end.track
        if plan.counted(track) and not self.way_in(end):
            if any(self.inputs[head.name] for sensor in plan.sensors_on[track] for head in heads(sensor)):
                raise WordingError(f"something is at a sensor of {track}", "Wait until it has gone.")
            name = (plan.sensor_at(end.other, None) or plan.sensors_on[track][0]).name
            self.common.told += [(self.name, f"add {track} from {name}")] * (AXLES if plan.counts_axles(track) else 1)

    def pin(self, name: str, value: bool | None) -> None:
        """To set a sensor on and then off is to give one sign by hand, after which trains work it again."""
        by_hand = value is False and self._pinned.get(name) and name in self.heads
        super().pin(name, None if by_hand else value)

    def sense_track(self, track: str) -> None:
        self.sense(track, track not in self._shunted and not self.trains_on[track])

    def ahead(self, end: End) -> tuple["Field", list[End]]:
        """The movements that can follow this one, here or in the neighbour's plan. None at the railway's end."""
        if ends := self.plan.graph.ahead(end):
            return self, ends
        return self._beyond.get((end.track, end.side), (self, ends))

    def lined(self, ends: list[End]) -> End | None:
        """The one that the points lead onto, or else one that a train can trail through."""
        for trailing in (False, True):
            for end in ends:
                lies = ((self.points[name], wanted) for name, wanted in end.way.switches)
                if all(p.lie == wanted or (trailing and p.trailable and p.lie) for p, wanted in lies):
                    return end
        return None

    def path(self, end: End) -> Iterator[tuple["Field", End]]:
        """Where the points lead after this movement, whatever the signals show. Once round an oval at most."""
        field, seen = self, {(self, end)}
        while True:
            field, ends = field.ahead(end)
            if (onto := field.lined(ends)) is None or (field, onto) in seen:
                return
            seen.add((field, end := onto))
            yield field, end

    def signal_after(self, end: End) -> str | None:
        return self.plan.graph.signal_after.get(end)

    def starter(self, end: End) -> str | None:
        """The controlled signal that this movement comes to with no power switch on the way."""
        for field, onward in ((self, end), *self.path(end)):
            if field is not self or (onward != end and self.plan.powered(onward.way)):
                break
            if signal := self.signal_after(onward):
                return None if self.plan.signals[signal].automatic else signal
        return None


def _length_m(plan: Plan, track: str) -> float:
    if (given := plan.tracks[track].length_m) is not None:
        return given
    ways = plan.graph.ways[track]
    island = any(track in crossing.islands for crossing in plan.crossings.values())
    return SHORT_TRACK_M if island or len(ways) > 1 or ways[0].switches else PLAIN_TRACK_M
