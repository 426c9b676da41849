"""A stop indication that is proved constantly, like that of manual block signal 46L at West Farrington.

There, a 180 code ran to the office for as long as the signal stood at stop, so any failure put the lamp out.
Here the office sends a challenge at that rate, and the station answers each from the scan that follows it.
The office believes an answer for `PROOF_LASTS_MS` from when it sent the challenge, by its own clock. Silence,
a recording and a station whose scan has stopped all look alike: not proved.

Pure: no clock and no I/O.
"""

import os
from collections.abc import Iterable, Mapping
from typing import Annotated, Literal

import msgspec

from station.link.security.signing import same_text, signature

CHECK_TOPIC, ANSWER_TOPIC = "stop-check", "at-stop"
CODE_PERIOD_MS = 333
PROOF_LASTS_MS = 2_000
MAX_OFFICES = 8  # answered in one scan

_MAX_BYTES = 16_384
_Run = Annotated[str, msgspec.Meta(pattern=r"\A[0-9a-f]{16}\Z")]
_Clock = Annotated[int, msgspec.Meta(ge=-(2**62), le=2**62)]


class _Check(msgspec.Struct):
    format: Literal[1]
    run: _Run
    ms: _Clock


class _Answer(_Check):
    station: str
    at_stop: list[str]
    signature: str = ""

    def signed(self, key: bytes) -> str:
        return signature(key, ANSWER_TOPIC, self.station, self.run, self.ms, self.at_stop)


class StopTransmitter:
    """The station's end."""

    def __init__(self, station: str, signals: Iterable[str], key: bytes | None = None) -> None:
        self._station, self._signals, self._key = station.lower(), tuple(signals), key
        self._checks: dict[str, int] = {}

    @property
    def waiting(self) -> bool:
        return bool(self._checks)

    def receive(self, payload: bytes) -> None:
        try:
            check = msgspec.json.decode(payload[:_MAX_BYTES], type=_Check)
        except (ValueError, RecursionError):
            return
        if check.run in self._checks or len(self._checks) < MAX_OFFICES:
            self._checks[check.run] = check.ms

    def send(self, aspects: Mapping[str, str]) -> list[bytes]:
        """The answers. `aspects` must come from a scan made since the challenges arrived."""
        at_stop = [name for name in self._signals if aspects.get(name) == "stop"]
        answers = [_Answer(1, run, ms, self._station, at_stop) for run, ms in self._checks.items()]
        self._checks.clear()
        if self._key:
            for answer in answers:
                answer.signature = answer.signed(self._key)
        return [msgspec.json.encode(answer) for answer in answers]


class StopReceiver:
    """The office's end, for one station."""

    def __init__(self, station: str, key: bytes | None = None) -> None:
        self._station, self._key = station.lower(), key
        self._run = os.urandom(8).hex()
        self._asked_ms: int | None = None  # when the challenge that was last answered went out
        self._at_stop: frozenset[str] = frozenset()

    def challenge(self, now_ms: int) -> bytes:
        return msgspec.json.encode(_Check(1, self._run, now_ms))

    def receive(self, now_ms: int, payload: bytes) -> None:
        try:
            answer = msgspec.json.decode(payload[:_MAX_BYTES], type=_Answer)
        except (ValueError, RecursionError):
            return
        if (answer.station, answer.run) != (self._station, self._run) or answer.ms > now_ms:
            return
        if self._key and not same_text(answer.signed(self._key), answer.signature):
            return
        if self._asked_ms is None or answer.ms > self._asked_ms:
            self._asked_ms, self._at_stop = answer.ms, frozenset(answer.at_stop)
        elif answer.ms == self._asked_ms:  # a doubled challenge: the two answers may come in either order
            self._at_stop &= frozenset(answer.at_stop)

    def at_stop(self, now_ms: int, signal: str) -> bool:
        fresh = self._asked_ms is not None and now_ms < self._asked_ms + PROOF_LASTS_MS
        return fresh and signal in self._at_stop
