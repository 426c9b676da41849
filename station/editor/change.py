"""One change to a good file: its track is altered as a sketch, and the text is then brought into line."""

import re
import tomllib
from collections import Counter

from station.editor.text.references import follow_removal, follow_rename, follow_splice, write_plan
from station.editor.text.source import Source, value_at
from station.editor.track import sensing
from station.editor.track.signalling import end_every_route
from station.editor.track.sketch import Sketch, Splice
from station.editor.track.writing import write_lines
from station.plan.tables.labels import things_of
from station.plant.model import Plant
from station.stationfile import check_draft


def sketch_of(plant: Plant) -> Sketch:
    own = (*plant.inputs, *(relay.name for relay in plant.relays))
    names = [*own, *(name for names in things_of(plant).values() for name in names)]
    sketch = Sketch(plant.lines, names, plant.distants)
    sketch.sensors = {end: name for name, sensor in plant.sensors.items() for side in sensor.ends for end in side}
    return sketch


class Change:
    def __init__(self, text: str, file: str) -> None:
        """Raises FileError if the text has a fault."""
        self.source, (self.plant, problems) = Source(text, file), check_draft(text, file)
        self.known = {problem.what for problem in problems}  # such as a table that this release cannot read
        self.sketch = sketch = sketch_of(self.plant)
        self.by_hand = [name for name, switch in self.plant.switches.items() if switch.kind != "power"]
        self.notes: list[str] = []  # whatever was done that the user may not expect
        self.tables: dict[tuple[str, str], dict[str, list[str]]] = {}  # new ones, which need no keeping in step
        self.removed: list[str] = []  # things that are not in the plan's lines
        self.renamed: tuple[str, str] | None = None
        self.restores = True  # signals and sensors that the plan cannot do without are added
        self._names = sketch.names()
        self._sensors = {name: sensing.joint_at(sketch, end) for name, end in sensing.placed(sketch).items()}

    def write_track(self) -> None:
        sketch, source = self.sketch, self.source
        if self.restores and (added := end_every_route(sketch, self.by_hand)):
            self.notes.append(f"A route that runs round a loop needs a signal to end at. Added {', '.join(added)}.")
        write_plan(source, write_lines(sketch))
        for splice in sketch.splices:
            follow_splice(source, splice)
            if splice.divides:
                self._share(splice)
        for path, table in self.tables.items():
            for key, value in table.items():
                source.set((*path, key), value)
        self.write_sensors()
        if self.renamed:
            follow_rename(source, *self.renamed)
            return
        now = sketch.names()
        gone = [
            *self.removed,
            *(name for kind, names in self._names.items() for name in names if name not in now[kind]),
        ]
        follow_removal(source, gone)
        if gone:
            self.notes.append(f"Removed {', '.join(gone)}.")

    def write_sensors(self) -> None:
        sketch, source, data = self.sketch, self.source, tomllib.loads(self.source.text)
        usual = value_at(data, ("detection",))
        detection = {
            track: value_at(data, ("tracks", track, "detection")) or usual for track in sketch.names()["track"]
        }
        counted = [track for track, kind in detection.items() if str(kind).strip().lower() == "sensors"]
        if self.restores and (added := [sensing.add_sensor(sketch, e) for e in sensing.unwatched(sketch, counted)]):
            self.notes.append(f"A track that is detected by sensors needs one at each end. Added {', '.join(added)}.")
        placed, kinds = sensing.placed(sketch), Counter(sensor.kind for sensor in self.plant.sensors.values())
        for name in (name for name in self._sensors if name not in placed and source.get(("sensors", name))):
            source.remove(("sensors", name))
            self.removed.append(name)
        for name, end in placed.items():
            if sensing.joint_at(sketch, end) not in self._sensors.values() or not source.get(("sensors", name)):
                source.set(("sensors", name, "between"), sensing.between(sketch, end))
            if not source.get(("sensors", name, "kind")):
                source.set(("sensors", name, "kind"), max(kinds, key=kinds.__getitem__, default="pulse"))

    def _share(self, splice: Splice) -> None:
        """The parts of a track are detected as it was. Left with all its length, a train would seem able to stop."""
        source, track, part = self.source, splice.near, splice.tracks[-1]
        if detection := source.get(("tracks", track, "detection")):
            for name in (part,) if detection == "none" else splice.tracks:  # a switch or a road must see its trains
                source.set(("tracks", name, "detection"), detection)
        if length := re.fullmatch(r"\s*([0-9.]+)(.*)", source.get(("tracks", track, "length")) or ""):
            half = f"{float(length[1]) / 2:f}".rstrip("0").rstrip(".")
            for name in (track, part):
                source.set(("tracks", name, "length"), half + length[2])
            self.notes.append(f"{track} and {part} were each given half of the length.")
