"""A bad network between stations, carrying the real authenticated line circuits on virtual time."""

from collections import Counter, deque
from collections.abc import Mapping
from dataclasses import dataclass
from random import Random

from station.link.line import KEY_BYTES, LineEnd
from station.plant.model import Block
from station.plant.territory import joints
from station.sim.agenda import Agenda
from station.sim.world import NEVER_MS, Post

RECORDED_FRAMES = 200


@dataclass(frozen=True)
class Weather:
    """The share of frames that meets each fate. Late frames overtake one another, and may be past stale."""

    lost: float
    late: float
    doubled: float
    replayed: float
    corrupted: float


FAIR = Weather(lost=0.01, late=0.01, doubled=0.01, replayed=0.002, corrupted=0.001)
FOUL = Weather(lost=0.25, late=0.3, doubled=0.15, replayed=0.1, corrupted=0.05)
DEAD = Weather(lost=1, late=0, doubled=0, replayed=0, corrupted=0)


class Terminal:
    """One station's end of one line, and the path from it to the far end."""

    far: "Terminal"

    def __init__(self, agenda: Agenda, post: Post, block: Block, key: bytes, random: Random, tally: Counter[str]):
        self.post, self.weather = post, FAIR
        self._agenda, self._world, self.block, self._key = agenda, agenda.world, block, key
        self._random, self._tally = random, tally
        self._recorded: deque[bytes] = deque(maxlen=RECORDED_FRAMES)
        self.start()

    def start(self) -> None:
        """A new run, with a clock that has nothing to do with the last one's or the neighbour's."""
        self._end = LineEnd(self.post.name, self.block, self._key, run=self._random.getrandbits(64))
        self._offset_ms = self._random.randrange(2**33) - self._world.now_ms
        self._bits: Mapping[str, bool] | None = None
        self._wake_ms = NEVER_MS
        self._read(self._world.now_ms + self._offset_ms)

    def send(self) -> None:
        if self.post.powered:
            clock_ms = self._world.now_ms + self._offset_ms
            if frame := self._end.send(clock_ms, self.post.field.outputs):
                self._carry(frame)
            self._set_alarm_clock(clock_ms)

    def _wake(self) -> None:
        if self._world.now_ms == self._wake_ms:
            self._wake_ms = NEVER_MS
            if self._read(self._world.now_ms + self._offset_ms):
                self._world.settle()
            self.send()

    def _receive(self, frame: bytes) -> None:
        if self.post.powered:
            clock_ms = self._world.now_ms + self._offset_ms
            self._tally[self._end.receive(clock_ms, frame)] += 1
            if self._read(clock_ms):
                self._world.settle()
            self._set_alarm_clock(clock_ms)

    def _read(self, clock_ms: int) -> bool:
        if (bits := self._end.inputs(clock_ms)) is self._bits:
            return False
        self._bits = bits
        for name, value in bits.items():
            self.post.field.sense(name, value)
        return True

    def _set_alarm_clock(self, clock_ms: int) -> None:
        due_ms = self._end.next_due_ms(clock_ms)
        if due_ms is not None and due_ms - self._offset_ms < self._wake_ms:
            self._wake_ms = due_ms - self._offset_ms
            self._agenda.at(self._wake_ms, self._wake)

    def _carry(self, frame: bytes) -> None:
        weather, random, luck = self.weather, self._random, self._random.random()
        soon_ms = self._world.now_ms + 1 + int(luck * 1e6) % 40
        arrive, at = self.far._receive, self._agenda.at
        if (luck := luck - weather.lost) < 0:
            self._tally["lost"] += 1
        elif (luck := luck - weather.late) < 0:
            self._tally["late"] += 1
            self._recorded.append(frame)
            at(soon_ms + random.randrange(2 * self.block.stale_ms), arrive, frame)
        elif (luck := luck - weather.corrupted) < 0:
            self._tally["corrupted"] += 1
            spoilt = int.from_bytes(frame) ^ 1 << random.randrange(8 * len(frame))
            at(soon_ms, arrive, spoilt.to_bytes(len(frame)))
        else:
            at(soon_ms, arrive, frame)
            if (luck := luck - weather.doubled) < 0:
                self._tally["doubled"] += 1
                at(soon_ms + random.randrange(self.block.stale_ms), arrive, frame)
            elif luck < weather.replayed and self._recorded:  # perhaps from an earlier run
                self._tally["replayed"] += 1
                at(soon_ms, arrive, random.choice(self._recorded))


def connect(agenda: Agenda, random: Random, tally: Counter[str]) -> list[Terminal]:
    """Both ends of every line circuit that goes by the broker."""
    posts, terminals = agenda.world.posts, []
    for joint in joints([post.field.plant for post in posts.values()]):
        if joint[0].block.line == "broker":
            key = random.randbytes(KEY_BYTES)
            west, east = (Terminal(agenda, posts[end.station], end.block, key, random, tally) for end in joint)
            west.far, east.far = east, west
            terminals += [west, east]
    return terminals
