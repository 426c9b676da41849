"""What is known of a node, from the messages that have come. It sends nothing, and its user holds the lock."""

import json
import math
import time
from collections import deque

from station.hardware.bus.mqtt.dialects import LEVELS, Topics
from station.hardware.bus.polled import Gone, WasReset
from station.hardware.bus.reporting import Report
from station.hardware.model import Wire

_BACKLOG_S = 0.25  # all that a node sends on connecting comes within this, in whatever order
_LONGEST_JSON = 16_384
DEAD = "is off line: check its power and its Wi-Fi"


class Picture:
    report: Report

    def __init__(self, topics: Topics, wires: list[Wire], trusts_retained: bool) -> None:
        self._dialect, self._trusts_retained = topics.dialect, trusts_retained or topics.dialect.tells_all
        self._wires = [wire for wire in wires if wire.is_input]
        self._inputs = {topics.of(self._dialect.input, wire.pin): wire for wire in self._wires}
        self._states = {topic: wire for wire in wires if not wire.is_input for topic in topics.states(wire.pin)}
        self._status = topics.of(self._dialect.status)
        ping = self._dialect.ping
        is_json = "{pin}" not in self._dialect.input
        self._json = {topics.of(self._dialect.input), topics.of(ping[2])} if is_json and ping else set()
        self.news: Exception | None = None  # to be raised at the next poll
        self.inputs: dict[str, bool] = {}
        self.outputs: dict[str, bool] = {}
        self.expected: dict[str, deque[bool]] = {wire.name: deque(maxlen=8) for wire in self._states.values()}
        self._heard_s: dict[str, float] = {}
        self._backlog_ends_s = 0.0
        self.is_alive: bool | None = None  # as its status says, which the broker may have kept from long ago
        self.spoke_s: float | None = None  # when it was first heard itself, and not from the broker's store

    def forget(self) -> None:
        self.is_alive = self.spoke_s = None
        self.outputs = {}
        for wire in self._wires:
            self._set(wire, None)

    def expect(self, wire: Wire, level: bool) -> None:
        expected = self.expected[wire.name]
        if level != (expected[-1] if expected else self.outputs.get(wire.name)):
            expected.append(level)

    def hear(self, topic: str, payload: bytes, retained: bool) -> None:
        if topic == self._status and payload in self._dialect.dead:
            self.forget()
            self.is_alive, self.news = False, Gone(DEAD)
            self.report(None, None)
            return
        if not retained and self.spoke_s is None:
            self.spoke_s = time.monotonic()
            self._backlog_ends_s = self.spoke_s + _BACKLOG_S * (self._dialect.shuffles and not self.is_alive)
        if topic == self._status:
            self._hear_status(payload, retained)
        elif topic in self._json:
            self._hear_json(payload, retained)
        elif topic in self._inputs:
            self._hear_input(self._inputs[topic], LEVELS.get(payload), retained)
        elif topic in self._states and (not retained or self._dialect.tells_all):
            self._hear_output(self._states[topic], LEVELS.get(payload))

    def _hear_status(self, payload: bytes, retained: bool) -> None:
        if payload != self._dialect.alive:
            return
        was_alive, self.is_alive = self.is_alive, True
        if retained or (was_alive is not False and self._dialect.repeats_status):
            return
        if was_alive:
            self.news, self.outputs = WasReset("it has connected again"), {}
        for wire in self._wires:
            if time.monotonic() - self._heard_s.get(wire.name, -math.inf) > _BACKLOG_S:
                self._set(wire, None)
        self.report(None, None)

    def _hear_json(self, payload: bytes, retained: bool) -> None:
        try:
            values = json.loads(payload[:_LONGEST_JSON])
            values = dict(values.get("StatusSNS", values))
        except (ValueError, TypeError, AttributeError, RecursionError):  # it may have told of a train
            values = {wire.pin: "" for wire in self._wires}
        for wire in self._wires:
            if wire.pin in values:
                self._hear_input(wire, LEVELS.get(ascii(values[wire.pin]).strip("'").encode()), retained)

    def _hear_input(self, wire: Wire, level: bool | None, retained: bool) -> None:
        now_s = time.monotonic()
        if retained:
            self._heard_s.pop(wire.name, None)
            self._set(wire, level if self._trusts_retained or level == wire.safe_level else None)
            return
        is_again = self.spoke_s is not None and self.spoke_s <= self._heard_s.get(wire.name, -math.inf)
        in_backlog = is_again and now_s < self._backlog_ends_s
        self._heard_s[wire.name] = now_s
        is_doubtful = in_backlog and level != wire.safe_level and level != self.inputs.get(wire.name)
        self._set(wire, None if is_doubtful else level)

    def _set(self, wire: Wire, level: bool | None) -> None:
        if self.inputs.pop(wire.name, None) != level:
            self.report(wire.name, level)
        if level is not None:
            self.inputs[wire.name] = level

    def _hear_output(self, wire: Wire, level: bool | None) -> None:
        expected, before = self.expected[wire.name], self.outputs.get(wire.name)
        if expected and expected[0] == level:
            expected.popleft()
        elif before not in (None, level) and not (wire.pulse_ms and level == wire.safe_level):  # it may end a pulse
            self.news = WasReset(f"{wire.name} was not as it had been set; see that nothing else gives it commands")
            self.report(None, None)
        if level is not None:
            self.outputs[wire.name] = level
