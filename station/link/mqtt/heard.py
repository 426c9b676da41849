"""What an office may believe of one station. Pure: times are monotonic seconds.

A seal shows who made a state, but not when: a broker could play back the morning's clear tracks. So the office
calls the roll with a random id, and the sealed reply bears the station's clock. That reading was taken after
the call went out, which gives the earliest moment, by the office's own clock, at which any state was made.
"""

import os
from collections import deque
from dataclasses import dataclass, field
from typing import Any, Literal

from station.link.mqtt.messages import NAMESAKE_ALARM, SILENT_S
from station.link.security.seals import BrokenSeal, Seal, read_seal

CALL_GAP_S, CALL_PERIOD_S = 0.9, 60.0
CLOCK_LASTS_S = 300.0  # two crystals drift apart by some hundredths of a second in this time
LAG_S = 2.0  # a state that seems older than this may be the fault of a slow roll call
MAX_RUNS = 8
_NEVER = float("-inf")

Doubt = Literal["name-taken", "broken-seal", "seal-missing", "unsealed"]
DOUBTS: dict[Doubt, str] = {
    "name-taken": "the name is taken by two stations, so only cancel and stop are sent. Stop or rename one of them",
    "broken-seal": "messages in its name fail authentication: they are forged, or the two ends' control.keys differ",
    "seal-missing": "messages in its name are not signed, though it used to sign them: they may be forged",
    "unsealed": "its indications cannot be verified: upgrade the station, and give it its control.keys",
}


class Disbelieved(Exception):
    """The message may be a forgery."""


@dataclass
class _Run:
    """One process that has spoken under the name."""

    spelling: str = ""
    state: dict[str, Any] | None = None
    seal: Seal | None = None
    came_s: float = _NEVER
    believed_s: float = _NEVER  # when the last state that was believed came
    zero_s: float = _NEVER  # the earliest that its clock can have read nought
    answered_s: float = _NEVER  # when the call that gave `zero_s` went out
    calls: deque[tuple[str, float]] = field(default_factory=lambda: deque(maxlen=4))

    def made_s(self) -> float:
        """The earliest that its state can have been made. With no seal, there is only the broker's word."""
        if self.seal is None:
            return self.came_s
        if self.came_s - self.answered_s > CLOCK_LASTS_S:
            return _NEVER
        return min(self.came_s, self.zero_s + self.seal.made_ms / 1000)


class Heard:
    def __init__(self, name: str, key: bytes | None) -> None:
        self.name = name  # as the station spells it
        self.online: bool | None = None
        self.state: dict[str, Any] | None = None  # the latest, of any age: for its token, and never to show
        self.seals = False  # it has been known to, so whatever comes with no seal is not its own
        self._key = key
        self._runs: dict[str, _Run] = {}
        self._speaker = _Run()
        self._live_s = _NEVER
        self._doubted_s: dict[Doubt, float] = {}

    def live(self, now_s: float) -> dict[str, Any] | None:
        """The state that may be shown. A silent station is unknown, never as it last was."""
        return None if self._has("name-taken", now_s) else self._fresh(now_s)

    @property
    def sealed_run(self) -> str | None:
        """The run whose state is shown, if that has been verified."""
        return self._speaker.seal and self._speaker.seal.run

    @property
    def is_unverified(self) -> bool:
        return self._key is not None and not self.seals

    def doubts(self, now_s: float) -> dict[Doubt, str]:
        found = [doubt for doubt in DOUBTS if self._has(doubt, now_s)]
        if self.is_unverified and self.live(now_s):
            found.append("unsealed")
        return {doubt: DOUBTS[doubt] for doubt in found}

    def spellings(self, now_s: float) -> set[str]:
        """Each that is in use, since a topic matches only in its own letter case."""
        return {self.name, *(run.spelling for run in self._runs.values() if now_s - run.came_s <= SILENT_S)}

    def vouch(self, now_s: float, leaf: str, payload: bytes) -> Seal | None:
        """None if there is no telling who sent it. Raises Disbelieved."""
        if self._key is None:
            return None
        try:
            seal = read_seal(self._key, self.name, leaf, payload)
        except BrokenSeal:
            self._doubted_s["broken-seal"] = now_s
            raise Disbelieved from None
        if seal is None and self.seals:
            self._doubted_s["seal-missing"] = now_s
            raise Disbelieved
        if seal and not self.seals:
            self.seals, self.state, self._live_s = True, None, _NEVER
        return seal

    def do_without_seals(self) -> None:
        self.seals = False
        self._doubted_s.pop("seal-missing", None)

    def take_status(self, spelling: str, online: bool) -> None:
        if online or spelling == self.name:  # the broker may also hold the will of an old spelling
            self.name, self.online = spelling, online
            if not online:
                self._live_s = _NEVER

    def take_stored_state(self, spelling: str, state: dict[str, Any] | None) -> None:
        if spelling == self.name and self._live_s == _NEVER:
            self.state = state

    def take_state(self, now_s: float, spelling: str, state: dict[str, Any] | None, seal: Seal | None) -> str | None:
        """Gives the id of a roll call, if one is to be sent now."""
        run = self._run(seal.run if seal else (state or {}).get("run"))
        if seal and run.seal and seal.made_ms < run.seal.made_ms:
            return None
        run.spelling, run.state, run.seal, run.came_s = spelling, state, seal, now_s
        self._weigh(now_s, run)
        wanted = seal and (now_s - run.made_s() > LAG_S or now_s - run.answered_s > CALL_PERIOD_S)
        if not wanted or (run.calls and now_s - run.calls[-1][1] < CALL_GAP_S):
            return None
        run.calls.append((os.urandom(8).hex(), now_s))
        return run.calls[-1][0]

    def take_answer(self, now_s: float, id: str, seal: Seal) -> bool:
        """Whether it answers a roll call."""
        run = self._runs.get(seal.run)
        if run is None or (asked_s := dict(run.calls).get(id, _NEVER)) <= run.answered_s:
            return False
        run.zero_s, run.answered_s = asked_s - seal.made_ms / 1000, asked_s
        if run.believed_s < run.came_s:
            self._weigh(now_s, run)
        return True

    def lose(self) -> None:
        """The link is down. This machine may have been asleep, so nothing that was known of clocks holds."""
        self.online, self.state, self._live_s = None, None, _NEVER
        self._runs.clear()

    def _fresh(self, now_s: float) -> dict[str, Any] | None:
        return self.state if self.online is not False and now_s - self._live_s <= SILENT_S else None

    def _has(self, doubt: Doubt, now_s: float) -> bool:
        if doubt == "name-taken":  # the station may hear a namesake that cannot be believed from here
            alarms = (self._fresh(now_s) or {}).get("alarms")
            if isinstance(alarms, dict) and NAMESAKE_ALARM in alarms:
                return True
        return now_s - self._doubted_s.get(doubt, _NEVER) <= SILENT_S

    def _run(self, id: object) -> _Run:
        if not isinstance(id, str):
            return self._speaker
        if id[:64] not in self._runs and len(self._runs) >= MAX_RUNS:
            del self._runs[min(self._runs, key=lambda each: self._runs[each].came_s)]
        return self._runs.setdefault(id[:64], _Run())

    def _weigh(self, now_s: float, run: _Run) -> None:
        if now_s - run.made_s() > SILENT_S:
            return
        # After a restart the old run is never heard again. If it is, there are two.
        if run is not self._speaker and run.believed_s > _NEVER:
            self._doubted_s["name-taken"] = now_s
        if run.spelling != self.name:
            self.name, self.online = run.spelling, None
        self._speaker, run.believed_s = run, run.came_s
        self.state, self._live_s = run.state, run.made_s()
