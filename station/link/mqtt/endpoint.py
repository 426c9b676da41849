"""A station's end of the MQTT contract: what it publishes, and what it does with what it hears."""

import logging
import os
import time
from collections.abc import Callable
from typing import Any, Protocol

from station.core import Reply
from station.errors import WordingError
from station.link.mqtt.connection import Connection, Message
from station.link.mqtt.gate import CONTROL_BURST, CONTROLS_PER_S, Gate
from station.link.mqtt.guards import Allowance
from station.link.mqtt.messages import FORMAT, ROLL_CALL, Answer, ControlRequest, Junk, Question, decode, encode
from station.link.mqtt.passings import Passings
from station.link.mqtt.presence import OFFLINE, Presence
from station.link.mqtt.settings import MqttSettings
from station.link.security.seals import Seal, seal
from station.text import quoted

STATE_PERIOD_S = 1.0
COMPLAINTS_PER_S, COMPLAINT_BURST = 20, 200
QUESTIONS_PER_S, QUESTION_BURST = 5, 20
# A large plant on a small Pi cannot keep up even with the allowed rate, and a `cancel` may be behind the backlog.
SWAMPED_S = 0.5

COUNTS_S = 0.2  # a count may change with every axle, and can wait this long

log = logging.getLogger(__name__)


class Station(Protocol):
    """The service, as the link sees it."""

    def state(self) -> dict[str, Any]: ...

    def control(self, text: str, source: str = "office") -> Reply: ...

    def is_restrictive(self, text: str) -> bool: ...

    def is_in_effect(self, text: str) -> bool: ...

    def note_refusal(self, text: str, reason: str) -> None: ...

    def explain(self, name: str) -> list[str]: ...


class Endpoint:
    def __init__(self, name: str, settings: MqttSettings, station: Station, plan: Callable[[], object]) -> None:
        self._name, self._settings, self._station, self._plan = name, settings, station, plan
        self._run, self._began_s = os.urandom(6).hex(), time.monotonic()
        self._key = settings.credentials.control_key(name)
        # One identifier for the run makes the broker send an old connection's will before the new one's `online`.
        # The user name is part of it so that a client with another login cannot unseat the station.
        parts = (settings.prefix.replace("/", "-"), name, settings.credentials.username, self._run)
        self.connection = Connection(
            settings,
            identifier="-".join(filter(None, parts)),
            will=Message(self._topic("status"), OFFLINE, retained=True, qos=1),
        )
        self.presence = Presence(self.connection, name, self._run)
        self.connection.subscribe(self._topic("control"), self._on_control)
        self.connection.subscribe(self._topic("ask"), self._on_question)
        self.connection.on_connect.append(self._announce)
        self._gate = Gate(name, settings.credentials, station.is_restrictive)
        self._passings, self._passings_sent = Passings(self._run), 0
        self._replies = Allowance(2 * CONTROLS_PER_S, 2 * CONTROL_BURST)
        self._complaints, self._unanswered = Allowance(COMPLAINTS_PER_S, COMPLAINT_BURST), 0
        self._questions = Allowance(QUESTIONS_PER_S, QUESTION_BURST)
        self._state: dict[str, Any] = {}
        self._seq, self._state_due_s, self._summary_due_s = 0, 0.0, 0.0

    def report(self, changed: bool) -> None:
        """After every scan, so that a state on the broker is also a sign that the scan is alive."""
        if not self.connection.connected:
            return
        if self.presence.is_misreported:
            self._announce()
        now_s = time.monotonic()
        due = now_s >= self._state_due_s
        if (changed or due) and ((state := self._station.state()) != self._state or due):
            if due or _but_counts(state) != _but_counts(self._state):
                self._publish_state(state, now_s)
                self.presence.keep_up()
            else:
                self._state_due_s = min(self._state_due_s, now_s + COUNTS_S)
        if self._unanswered and now_s >= self._summary_due_s:
            log.warning("%s: a flood: %d messages got no reply", self._topic("#"), self._unanswered)
            self._unanswered, self._summary_due_s = 0, now_s + 10

    def passed(self, name: str, heading: str) -> None:
        self._passings.add(name, heading, time.monotonic())
        self._publish_passings(self._passings_sent)

    def _topic(self, leaf: str) -> str:
        return self._settings.topic(self._name, leaf)

    def _publish(self, leaf: str, message: object, retain: bool = False) -> bool:
        payload = encode(message)
        if self._key:
            mark = Seal(self._run, int(1000 * (time.monotonic() - self._began_s)))
            payload = seal(self._key, self._name, leaf, payload, mark)
        return self.connection.publish(self._topic(leaf), payload, retain=retain)

    def _announce(self) -> None:
        # The broker may have lost everything. `online` comes after the state, so that whoever sees it
        # finds a token of this run.
        self._publish("plan", self._plan(), retain=True)
        self._publish_state(self._station.state(), time.monotonic())
        self.presence.announce()
        self._publish_passings(self._passings_sent)

    def _publish_state(self, state: dict[str, Any], now_s: float) -> None:
        self._state, self._seq, self._state_due_s = state, self._seq + 1, now_s + STATE_PERIOD_S
        envelope = {"format": FORMAT, "run": self._run, "seq": self._seq, "passings": self._passings.count}
        self._publish("state", envelope | self._gate.issue(now_s) | state, retain=True)

    def _publish_passings(self, after: int) -> None:
        for passing in self._passings.after(after, time.monotonic()):
            if not self._publish("passing", passing):
                return
            self._passings_sent = max(self._passings_sent, passing.n)

    def _on_control(self, message: Message) -> None:
        try:
            request = decode(_live(message), ControlRequest)
        except Junk as junk:
            self._complain(message.topic, junk.id, junk.why)
            return
        now_s, swamped = time.monotonic(), self.connection.behind_s > SWAMPED_S
        if request.control == ROLL_CALL and self._key:
            if self._replies.take(now_s):
                self._reply(Answer(request.id, True, ""))
            return
        reason = self._gate.refusal(request, now_s, swamped)
        if (taken := self.presence.namesake()) and not self._station.is_restrictive(request.control):
            if request.token and not self._gate.is_fresh(request.token, now_s):
                return  # it may be the other's to answer, and a refusal from here would belie that
            reason = reason or taken
        if reason:
            if self._complain(message.topic, request.id, reason):
                self._station.note_refusal(request.control, reason)
            return
        may_reply = self._replies.take(now_s)
        if (may_reply and not swamped) or not self._station.is_in_effect(request.control):
            reply = self._station.control(request.control)
            self._reply(Answer(request.id, reply.accepted, reply.reason))
        elif may_reply:  # a flood of the same `cancel` leaves nothing to do
            self._reply(Answer(request.id, True, ""))
        else:
            self._unanswered += 1

    def _on_question(self, message: Message) -> None:
        try:
            question = decode(_live(message), Question)
            if self.connection.behind_s > SWAMPED_S or not self._questions.take(time.monotonic()):
                raise Junk(f"too many questions: the limit is {QUESTIONS_PER_S} a second", question.id)
            if question.explain is not None:
                self._reply(Answer(question.id, True, "", self._station.explain(question.explain)))
            elif question.passings_after is not None:
                self._publish_passings(question.passings_after if question.run == self._run else 0)
                self._reply(Answer(question.id, True, ""))
            else:
                raise Junk("the question asks nothing: give explain or passings_after", question.id)
        except WordingError as error:
            self._reply(Answer(question.id, False, str(error)))
        except Junk as junk:
            self._complain(message.topic, junk.id, junk.why)

    def _complain(self, topic: str, id: str | None, why: str) -> bool:
        """Replies if it can, and otherwise logs. False if there is such a flood that it only counts."""
        if not self._complaints.take(time.monotonic()):
            self._unanswered += 1
            return False
        if id is None:
            log.warning("%s: ignored: %s", topic, why if why.isprintable() else quoted(why))
        else:
            self._reply(Answer(id, False, why))
        return True

    def _reply(self, answer: Answer) -> None:
        self._publish("reply", answer)


def _live(message: Message) -> bytes:
    if message.retained:
        raise Junk("the message came from the broker's retained store, and may be of any age")
    return message.payload


def _but_counts(state: dict[str, Any] | None) -> dict[str, Any] | None:
    return state and state | {"counts": [count["known"] for count in state.get("counts", {}).values()]}
