"""A station that is recorded on virtual time."""

import random
import time

from station import __version__
from station.core import Event
from station.recorder.recorded import Recorded
from station.recorder.rows import Run
from station.recorder.settings import RecorderSettings
from station.recorder.writer import Recorder
from station.stationfile import parse_station
from tests.service.support import SIDING

SOURCE = SIDING.replace("200 ms", "3 min").replace("100 ms", "14 s").replace("50 ms", "5 s")
LOGIC = parse_station(SOURCE, "siding.toml").logic


class Day:
    """A recorded station on virtual time. Its timers fire a little late, as real ones do."""

    def __init__(self, folder, size_bytes=10**8, source=SOURCE):
        self.logic = logic = parse_station(source, "siding.toml").logic
        run = Run(logic.plant.name, logic.checksum, __version__, source)
        self.recorder = Recorder(folder / "record.sqlite", RecorderSettings(size_bytes), run, logic.schematic)
        self.recorded, self.now_ms = Recorded(logic, frozenset(), self.recorder), 0
        self.recorder.start()
        self.recorded.begin(0, Event(0, "service", "station", "started"))
        self.set({name: terminal.rest for name, terminal in logic.inputs.items()})
        self.wait(200_000)

    def set(self, changes):
        self.recorded.il.scan(self.now_ms, changes)
        self.recorded.scanned(self.now_ms, changes)

    def wait(self, ms):
        end_ms = self.now_ms + ms
        while (due_ms := self.recorded.il.next_due_ms(self.now_ms)) is not None and due_ms < end_ms:
            self.now_ms = due_ms + 1
            self.set({})
        self.now_ms = end_ms
        self.set({})

    def control(self, text):
        return self.recorded.control(self.now_ms, text, "office")

    def train(self):
        assert self.control("clear 2R").accepted
        for track, clear in (("WA", 0), ("1T", 0), ("WA", 1), ("MT", 0), ("1T", 1), ("MT", 1)):
            self.set({track: bool(clear)})
            self.control("throw 1 reverse") if track == "WA" else self.wait(70)
            self.wait(6_000)

    def wander(self, steps, seed):
        rng = random.Random(seed)
        controls = ["clear 2R", "clear 2LA fleet", "cancel 2R", "cancel 2LA", "throw 1 reverse", "throw 1 normal"]
        for _ in range(steps):
            name = rng.choice(["WA", "1T", "MT", "ST", "1.normal", "1.reverse"])
            self.set({name: rng.random() < 0.8}) if rng.random() < 0.6 else self.control(rng.choice(controls))
            self.wait(rng.choice([0, 30, 150, 2_000, 20_000, 200_000]))

    def close(self):
        self.recorder.close(60)


def wait_for(condition):
    deadline = time.monotonic() + 40
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)
