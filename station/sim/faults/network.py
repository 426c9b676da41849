"""A bad network between stations, carrying the real authenticated line circuits on virtual time.

Nearly every frame only repeats the one before. So a line that has had fair weather and no news for a while is
paused: both its clocks stop, and start again where they were at the next news, bad spell or power failure.
"""

from collections import Counter, deque
from collections.abc import Mapping
from dataclasses import dataclass
from random import Random

from station.link.line.end import LineEnd
from station.link.security.signing import KEY_BYTES
from station.plan.boundaries import joints
from station.plan.model import Block
from station.sim.hunt.agenda import Agenda
from station.sim.world import NEVER_MS, Post

RECORDED_FRAMES = 200
QUIET_STALES = 2  # before a line is paused: longer than anything that either end can still believe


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
        self.post, self._weather = post, FAIR
        self._agenda, self._world, self.block, self._key = agenda, agenda.world, block, key
        self._random, self._tally = random, tally
        self._recorded: deque[bytes] = deque(maxlen=RECORDED_FRAMES)
        self._tx_names = [name for name in post.field.outputs if name.startswith(f"{block.name}.tx-")]
        self._sent: list[bool] = []
        self._news_ms = self._lands_ms = 0  # the last change either way; when the last frame sent will arrive
        self._paused_ms: int | None = None
        self.start()

    def start(self) -> None:
        """A new run, with a clock that has nothing to do with the last one's or the neighbour's."""
        offers = self.block in self.post.logic.plant.offer_blocks
        self._end = LineEnd(self.post.name, self.block, self._key, self._random.getrandbits(64), offers)
        self._offset_ms = self._random.randrange(2**33) - self._world.now_ms
        self._bits: Mapping[str, bool] | None = None
        self._wake_ms = NEVER_MS
        self._read(self._world.now_ms + self._offset_ms)

    def turn(self, weather: Weather) -> None:
        self._weather = weather
        self.stir()

    def stir(self) -> None:
        """Something has happened, so the line must run."""
        self._news_ms = now_ms = self._world.now_ms
        for end in (self, self.far):
            if end._paused_ms is not None:
                end._offset_ms -= now_ms - end._paused_ms
                end._paused_ms = None
                end._set_alarm_clock(now_ms + end._offset_ms)

    def scanned(self) -> None:
        outputs = self.post.field.outputs
        if (sent := [outputs[name] for name in self._tx_names]) != self._sent:
            self._sent = sent
            self.stir()
        if self._paused_ms is None:
            self._send()

    def _send(self) -> None:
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
            if self._quiet() and self.far._quiet():
                for end in (self, self.far):
                    end._paused_ms, end._wake_ms = self._world.now_ms, NEVER_MS
            else:
                self._send()

    def _quiet(self) -> bool:
        now_ms = self._world.now_ms
        return (
            self._weather is FAIR
            and now_ms > max(self._lands_ms, self._news_ms + QUIET_STALES * self.block.stale_ms)
            and self.post.powered
            and self._end.live(now_ms + self._offset_ms)
        )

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
        self._bits, self._news_ms = bits, self._world.now_ms
        for name, value in bits.items():
            self.post.field.sense(name, value)
        return True

    def _set_alarm_clock(self, clock_ms: int) -> None:
        due_ms = self._end.next_due_ms(clock_ms)
        if due_ms is not None and due_ms - self._offset_ms < self._wake_ms:
            self._wake_ms = due_ms - self._offset_ms
            self._agenda.at(self._wake_ms, self._wake)

    def _carry(self, frame: bytes) -> None:
        weather, random, luck = self._weather, self._random, self._random.random()
        soon_ms = self._world.now_ms + 1 + int(luck * 1e6) % 40
        if (luck := luck - weather.lost) < 0:
            self._tally["lost"] += 1
        elif (luck := luck - weather.late) < 0:
            self._tally["late"] += 1
            self._recorded.append(frame)
            self._land(soon_ms + random.randrange(2 * self.block.stale_ms), frame)
        elif (luck := luck - weather.corrupted) < 0:
            self._tally["corrupted"] += 1
            spoilt = int.from_bytes(frame) ^ 1 << random.randrange(8 * len(frame))
            self._land(soon_ms, spoilt.to_bytes(len(frame)))
        else:
            self._land(soon_ms, frame)
            if (luck := luck - weather.doubled) < 0:
                self._tally["doubled"] += 1
                self._land(soon_ms + random.randrange(self.block.stale_ms), frame)
            elif luck < weather.replayed and self._recorded:  # perhaps from an earlier run
                self._tally["replayed"] += 1
                self._land(soon_ms, random.choice(self._recorded))

    def _land(self, at_ms: int, frame: bytes) -> None:
        self._lands_ms = max(self._lands_ms, at_ms)
        self._agenda.at(at_ms, self.far._receive, frame)


def connect(agenda: Agenda, random: Random, tally: Counter[str]) -> list[Terminal]:
    """Both ends of every line circuit that goes by the broker."""
    posts, terminals = agenda.world.posts, []
    for joint in joints([post.field.plan for post in posts.values()]):
        if joint[0].block.line == "broker":
            key = random.randbytes(KEY_BYTES)
            west, east = (Terminal(agenda, posts[end.station], end.block, key, random, tally) for end in joint)
            west.far, east.far = east, west
            terminals += [west, east]
    return terminals
