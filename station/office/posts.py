"""What the office knows of one station, and what it must keep asking it."""

import time
from contextlib import suppress

from station.link.line.stop import CHECK_TOPIC, StopReceiver
from station.link.mqtt.client import Remote
from station.link.mqtt.heard import Doubt
from station.link.mqtt.messages import Junk, Passing, decode
from station.link.mqtt.passings import KEPT_PASSINGS
from station.office.indications import State, read_state
from station.office.lamps import lit_lamps, readings
from station.office.records.journal import Passed
from station.plan.graph import HEADINGS
from station.plant.published.describe import Plan
from station.text import MAX_NAME_LENGTH

RECALL_S = 2.0
MAX_AGE_MS = 400 * 24 * 3_600_000


def now_ms() -> int:
    return time.monotonic_ns() // 1_000_000


class Post:
    def __init__(self, plan: Plan, remote: Remote) -> None:
        self.plan = plan
        self.plan_run: str | None = None  # the run that sealed the plan; "" if none did, and None if it is a file's
        self.state: State | None = None  # None: silent, or not to be believed
        self.doubts: dict[Doubt, str] = {}
        self.last_heard: State | None = None  # only for finding what changed; never shown
        self.known_since_s, self.heard_s = time.monotonic(), float("-inf")
        self._remote = remote
        self._stop = StopReceiver(plan.name, remote.settings.credentials.control_key(plan.name))
        self._run, self._have = "", 0  # every passing of this run up to this number is recorded
        self._recalled_s = float("-inf")

    def read(self) -> State | None:
        """The state as it may be shown now."""
        if (state := read_state(self._remote.state(self.plan.name))) is None:
            return None
        sealed_run = self._remote.stations[self.plan.name.lower()].sealed_run
        if sealed_run and self.plan_run not in (None, sealed_run):  # the plan is forged, or is an old one
            return None
        state.reads = readings(self.plan.faces, state.signals)
        for signal in self.plan.proved_stop:
            if state.reads.get(signal, state.signals.get(signal)) == "stop" and not self._stop.at_stop(
                now_ms(), signal
            ):
                state.signals[signal] = "unknown"
                state.reads.pop(signal, None)
        state.lamps = lit_lamps(self.plan.faces, state.signals, state.variants, state.indicators)
        return state

    def read_doubts(self) -> dict[Doubt, str]:
        heard = self._remote.stations.get(self.plan.name.lower())
        return heard.doubts(time.monotonic()) if heard else {}

    def enquire(self) -> None:
        """Challenges the signals that must prove their stop, and asks for passings that were missed."""
        name, remote = self.plan.name, self._remote
        if self.state is None:
            return
        if self.plan.proved_stop:
            remote.connection.publish(remote.settings.topic(name, CHECK_TOPIC), self._stop.challenge(now_ms()))
        self._follow(self.state.run)
        self._have = max(self._have, self.state.passings - KEPT_PASSINGS)  # the station has nothing older
        if self.state.passings > self._have and time.monotonic() - self._recalled_s > RECALL_S:
            self._recalled_s = time.monotonic()
            remote.recall(name, self._run, self._have)

    def take_stop(self, payload: bytes) -> None:
        self._stop.receive(now_ms(), payload)

    def take_passing(self, payload: bytes) -> Passed | None:
        with suppress(Junk):
            p = decode(payload, Passing)
            short = max(len(p.run), len(p.name)) <= MAX_NAME_LENGTH
            if p.format == 1 and short and 0 < p.n < 2**62 and 0 <= p.age_ms <= MAX_AGE_MS:
                self._follow(p.run)
                self._have += p.n == self._have + 1
                heading = p.heading if p.heading in HEADINGS else ""
                return Passed(time.time() - p.age_ms / 1000, self.plan.name, p.name, heading, p.run, p.n)
        return None

    def _follow(self, run: str) -> None:
        if run != self._run:
            self._run, self._have = run, 0
