"""Works one node through the broker.

The broker's word that a node is alive may be of any age, and a node's death is announced only when its keep-alive
runs out. So each poll asks the node itself something that it answers, and what it has told of its inputs is
believed as of that question. Commands are never retained, and each must come back as a state.
"""

import logging
import threading
import time
from collections.abc import Callable

from station.hardware.bus.mqtt.client import Client
from station.hardware.bus.mqtt.dialects import PAYLOADS, Topics
from station.hardware.bus.mqtt.picture import DEAD, Picture
from station.hardware.bus.polled import Dated, Gone, Levels, NotYet, Trouble
from station.hardware.bus.questions import Questions
from station.hardware.bus.reporting import Report
from station.hardware.model import Wire, some

_SILENT = "does not answer: check its power, its Wi-Fi, its topic and its dialect"
_PINGS_TO_TRY = 8

log = logging.getLogger(__name__)


class Node:
    report: Report

    def __init__(
        self, url: str, secrets: str, topics: Topics, wires: list[Wire], stale_s: float, trusts_retained: bool
    ) -> None:
        self.unheard_remedy = topics.dialect.unheard_remedy
        self._url, self._topics, self._dialect = url, topics, topics.dialect
        self._outputs = [wire for wire in wires if not wire.is_input]
        self._picture, self._questions = Picture(topics, wires, trusts_retained), Questions(stale_s)
        self._picture.report = lambda name, level: self.report(name, level)
        self._news = threading.Condition()
        self._is_linked = self._is_started = False
        self._wanted: Levels = {}
        self._pulsing_until_s: dict[str, float] = {}
        # An output answers for the node where it can. A lamp is better for that than a motor.
        echoing = sorted(self._outputs, key=lambda wire: wire.kind == "motor") if self._dialect.echoes else []
        self._echo, ping = next(iter(echoing), None), self._dialect.ping
        self._answers = topics.states(self._echo.pin) if self._echo else [topics.of(ping[2])] if ping else []
        self._answered = self._pinged = 0
        self._commands = [topic for wire in self._outputs for topic in topics.commands(wire.pin)]
        self._client = Client(url, secrets, [*topics.said(wires), *self._commands], self._hear, self._on_link)

    def set_up(self, outputs: Levels) -> None:
        if not self._is_started:
            self._is_started = True
            self._client.start()
            with self._news:
                self._news.wait_for(lambda: self._is_linked, 4 * self._questions.wait_s)
        with self._news:
            self._picture.news, self._wanted = None, {}
        self.write(outputs)

    def write(self, outputs: Levels) -> None:
        with self._news:
            before, self._wanted = self._wanted, outputs
            if self._is_linked:
                for wire in sorted(self._outputs, key=lambda wire: wire.level(outputs[wire.name])):  # off first
                    if wire.name not in before or (wire in self._unconfirmed() and not self._is_firing(wire)):
                        self._command(wire, afresh=True)
                    elif before[wire.name] != outputs[wire.name]:
                        self._command(wire)
            if not self._wait(lambda: not self._unconfirmed()):
                names = some([str(wire.pin) for wire in self._unconfirmed()])
                heard = self._picture.outputs
                raise Trouble(f"does not obey {names}: check the name of each output" if heard else _SILENT)

    def times(self, wire: Wire) -> bool:
        return self._dialect.pulses is not None

    def pulse(self, wire: Wire) -> None:
        with self._news:
            self._raise_news()
            pattern = (self._dialect.pulses or ("", ""))[wire.active_high]
            self._picture.expect(wire, wire.active_high)
            self._picture.expect(wire, wire.safe_level)
            self._pulsing_until_s[wire.name] = time.monotonic() + wire.pulse_ms / 1000 + self._questions.wait_s
            self._client.publish(self._topics.of(pattern, wire.pin), b"%d" % wire.pulse_ms)
            if not self._wait(lambda: len(self._picture.expected[wire.name]) < 2):
                raise Trouble(_SILENT)

    def read(self) -> Levels:
        with self._news:
            self.write(self._wanted)  # ends a pulse that the node has not
            if self._echo and self._is_pulsing(self._echo):
                raise NotYet  # the question would cut it short
            if self._echo or self._answered:
                self._questions.ask(self._ask)
                return Dated(self._picture.inputs, self._questions.as_of_s)
            self._try_ping()
            if self._picture.spoke_s is None:
                raise Trouble(_SILENT)
            return dict(self._picture.inputs)

    def close(self) -> None:
        self._client.close()

    def _is_firing(self, wire: Wire) -> bool:
        """A coil is never told twice to come on."""
        return bool(wire.pulse_ms) and self._wanted[wire.name] == wire.active_high

    def _is_pulsing(self, wire: Wire) -> bool:
        return bool(self._picture.expected[wire.name]) and time.monotonic() < self._pulsing_until_s.get(wire.name, 0)

    def _unconfirmed(self) -> list[Wire]:
        return [wire for wire in self._outputs if self._picture.expected[wire.name] and not self._is_pulsing(wire)]

    def _command(self, wire: Wire, afresh: bool = False) -> None:
        if afresh:
            self._picture.expected[wire.name].clear()
            if self._dialect.echoes:
                self._picture.outputs.pop(wire.name, None)
        self._picture.expect(wire, level := self._wanted[wire.name])
        if afresh and wire is self._echo:
            self._questions.asked()
        self._client.publish(self._topics.of(self._dialect.command, wire.pin), PAYLOADS[level])

    def _send_question(self) -> None:
        if ping := self._dialect.ping:
            self._client.publish(self._topics.of(ping[0]), ping[1])
        if self._echo:
            payload = b"" if self._dialect.answers_empty else PAYLOADS[self._wanted[self._echo.name]]
            self._client.publish(self._topics.of(self._dialect.command, self._echo.pin), payload)

    def _ask(self) -> None:
        answered = self._answered
        self._send_question()
        if not self._wait(lambda: self._answered > answered):
            raise Trouble(_SILENT)

    def _try_ping(self) -> None:
        """Some nodes answer nothing. One that has answered once must always."""
        if not self._answers:
            return
        self._questions.asked()
        self._send_question()
        self._pinged += self._picture.spoke_s is not None
        self._wait(lambda: bool(self._answered) or self._picture.spoke_s is not None)
        if self._pinged == _PINGS_TO_TRY and not self._answered:
            log.warning("nothing answers on %s, so only its last will can tell of the node's death", self._answers[0])

    def _wait(self, done: Callable[[], bool]) -> bool:
        self._raise_news()
        self._news.wait_for(lambda: done() or self._picture.news is not None, self._questions.wait_s)
        self._raise_news()
        return done()

    def _raise_news(self) -> None:
        if not self._is_linked:
            raise Gone(f"cannot be reached: there is no link to {self._url}, since {self._client.why_not}")
        if self._picture.is_alive is False:
            raise Gone(DEAD)
        if news := self._picture.news:
            raise news

    def _on_link(self, is_up: bool) -> None:
        with self._news:
            if self._is_linked and not is_up:
                self._picture.forget()
                self._picture.news = Gone("cannot be reached: the link to its broker was lost")
                self._questions.forget()
            if self._is_linked != is_up:
                self._is_linked = is_up
                self.report(None, None)
            self._news.notify_all()

    def _hear(self, topic: str, payload: bytes, retained: bool) -> None:
        with self._news:
            if topic in self._commands:
                if retained and payload:  # the node would obey it whenever it connected
                    self._client.publish(topic, b"", retain=True)
                return
            was_alive = self._picture.is_alive
            # A change answers a command. If it counted, a flashing lamp would leave no silence to settle a doubt.
            before = self._picture.outputs.get(self._echo.name) if self._echo else None
            is_answer = topic in self._answers and not retained and (before is None or payload == PAYLOADS[before])
            self._picture.hear(topic, payload, retained)
            if is_answer:
                self._answered += 1
                self._questions.answered()
            if was_alive != self._picture.is_alive and not retained:
                self._questions.forget()
                if self._commands:
                    self._client.subscribe(self._commands)  # to learn of any that has been retained since
            self._news.notify_all()
