"""A small node on the network, such as an ESP32 or another Pi, that is reached through an MQTT broker."""

import json
import re
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from station.errors import UserError, WordingError
from station.hardware.bus.cable import Cable
from station.hardware.bus.mqtt.client import Client
from station.hardware.bus.mqtt.dialects import DIALECTS, LEVELS, PAYLOADS, Topics
from station.hardware.bus.mqtt.node import Node
from station.hardware.bus.pin_names import numbered
from station.hardware.bus.remote import RemoteDevice
from station.hardware.bus.reporting import ReportingBank
from station.hardware.device import Cables, Counterpart, Notify
from station.hardware.model import Pin, Wire, some
from station.link.mqtt.settings import MqttSettings, parse_broker
from station.plan.table import Table, as_text
from station.text import lookalike, quoted

_LEVEL = r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,63}"  # of a topic
_USUAL_PINS = range(1, 9)


@dataclass(frozen=True, kw_only=True)
class MqttNode(RemoteDevice):
    topic: str
    dialect: str = "mqtt-io"
    broker: str = ""
    has_own_broker: bool = False  # which is then given none of the station's secrets
    secrets: str = ""
    trust_retained: bool = False
    poll_ms: int = 250
    stale_ms: int = 3000
    kind = "mqtt"
    board = "MQTT node with 8 inputs and 8 outputs"
    example = 'dialect = "esphome"\ntopic = "yard"'
    size_is_known = False
    high_means = "ON"

    @classmethod
    def from_table(cls, name: str, table: Table) -> Self:
        table.require("dialect", '"esphome"')
        table.require("topic", '"yard"')
        dialect, topic = table.choice("dialect", DIALECTS, "mqtt-io"), table.convert("topic", _topic, name)
        broker = table.convert("broker", lambda value: str(parse_broker(as_text(value))), "")
        device = cls(name, topic=topic, dialect=dialect, broker=broker, has_own_broker=bool(broker))
        if trusts := dialect == "mqtt-io" and table.flag("trust_retained"):
            what = "a retained input may be out of date, if it changed while the node or the broker was away"
            table.warn("trust_retained", what, "That may do for a model. Where people ride, leave it out.")
        return replace(device, trust_retained=trusts).timed(table)

    def through(self, settings: MqttSettings) -> Self:
        if self.has_own_broker or settings.broker is None:
            return self
        folder = settings.credentials.folder or settings.security.secrets
        return replace(self, broker=str(settings.broker), secrets=str(folder.absolute()) if folder else "")

    @classmethod
    def to_buy(cls, like: Self | None, wires: Sequence[Wire]) -> list[str]:
        dialect = like.dialect if like else "esphome"
        broker = f'\nbroker = "{like.broker}"' if like and like.has_own_broker else ""
        return [f'dialect = "{dialect}"\ntopic = "node-{n}"{broker}' for n in range(1, 129)]

    @property
    def topics(self) -> Topics:
        return Topics(DIALECTS[self.dialect], self.topic)

    @property
    def extra(self) -> None:
        return None

    @property
    def cable(self) -> str:
        return self.place

    @property
    def place(self) -> str:
        return f"{self.dialect} at {self.topic}{f' on {self.broker}' * self.has_own_broker}"

    def place_of(self, wire: Wire) -> str:
        return f"{self.dialect} at {self.topic} on {self.broker}"

    def parse_pin(self, word: str, is_input: bool) -> str:
        if self.dialect == "tasmota":
            stem = "Switch" if is_input else "POWER"
            return f"{stem}{numbered('POWER1' if word.upper() == 'POWER' else word, stem, range(1, 33), self.name)}"
        if not re.fullmatch(_LEVEL, word):
            remedy = "Give the node's own name for it, in letters, digits, - and _."
            raise lookalike(word) or WordingError(f"{quoted(word)} cannot be part of a topic", remedy)
        return word

    def pin_name(self, pin: Pin, is_input: bool) -> str:
        return f"{self.name}.{pin}"

    def spare_pins(self, is_input: bool) -> list[str]:
        stems = ("POWER", "Switch") if self.dialect == "tasmota" else ("out", "in")
        return [f"{stems[is_input]}{n}" for n in _USUAL_PINS]

    def times_pulse(self, wire: Wire) -> bool:
        return self.topics.dialect.pulses is not None

    def check(self, wire: Wire, table: Table, key: str) -> None:
        self.check_start(wire, table, key)

    def review(self, wires: list[Wire], table: Table) -> None:
        super().review(wires, table)
        if wires and not self.broker:
            table.warn("", "no broker is named", "Give broker under [mqtt], or start the station with --broker.")
        if wires and not self.topics.dialect.ping and all(wire.is_input for wire in wires):
            what = f"{some([wire.name for wire in wires])} will be believed for some 15 s after the node has died"
            table.warn("", what, "Wire any one output on it too, so that it can be asked whether it is there.")

    def sample_ms(self, devices: object) -> int:
        return 100 if self.dialect == "mqtt-io" else 50  # how often the node looks, or its debounce, unless it is set

    def driver(self, wires: list[Wire], cable: Cable) -> Node:
        if not self.broker:
            raise UserError(f"{self.title} needs a broker. Give broker under [mqtt], or --broker.")
        return Node(self.broker, self.secrets, self.topics, wires, self.stale_ms / 1000, self.trust_retained)

    def open(self, wires: list[Wire], notify: Notify, cables: Cables) -> ReportingBank:
        cable = self.join(cables)
        return ReportingBank(self, self.driver(wires, cable), wires, cable, notify)

    def simulate(self) -> "SimulatedMqttNode":
        return SimulatedMqttNode(self)


def _topic(value: Any) -> str:
    if not re.fullmatch(rf"/?{_LEVEL}(/{_LEVEL}){{0,7}}", topic := as_text(value).strip().removesuffix("/")):
        remedy = "Use letters, digits, - and _, with / between levels."
        raise lookalike(topic) or WordingError(f"{quoted(value)} is not a node's topic", remedy)
    return topic


class SimulatedMqttNode(Counterpart):
    """It connects to the device's broker, which must be a real one, and has the pins that `--assign` gives out."""

    def __init__(self, device: MqttNode) -> None:
        super().__init__(device)
        self._topics, self._dialect = device.topics, device.topics.dialect
        self._inputs, self._outputs = device.spare_pins(True), dict.fromkeys(device.spare_pins(False), False)
        self._commands = {topic: pin for pin in self._outputs for topic in self._topics.commands(pin)}
        self._ping = self._dialect.ping and self._topics.of(self._dialect.ping[0])
        self._linked, self._is_up = threading.Semaphore(0), False
        will = self._topics.of(self._dialect.status), self._dialect.dead[0]
        topics = [*self._commands, *filter(None, [self._ping])]
        self._client = Client(device.broker, device.secrets, topics, self._hear, self._on_link, will)
        self._client.start()
        for _ in range(2):  # a second subscription is answered only when the broker has all that was said before it
            self._linked.acquire(timeout=30)

    def put(self, pin: Pin, level: bool) -> None:
        if self.field.get(pin, False) != level:
            super().put(pin, level)
            self._tell(pin)

    def level(self, pin: Pin) -> bool:
        return self._outputs[str(pin)]

    def reset(self) -> None:
        self._outputs = dict.fromkeys(self._outputs, False)
        self._announce()

    def close(self) -> None:
        self.awake.set()
        self._client.close()

    def _on_link(self, is_up: bool) -> None:
        if is_up and not self._is_up:
            self._announce()
            self._client.subscribe(list(self._commands))
        self._is_up = is_up
        self._linked.release()

    def _announce(self) -> None:
        self._say(self._dialect.status, self._dialect.alive, retain=True)
        for pin, level in self._outputs.items():
            self._say(self._dialect.state, PAYLOADS[level], pin)
        for pin in self._inputs:
            self._tell(pin)

    def _tell(self, pin: Pin) -> None:
        payload = PAYLOADS[self.field.get(pin, False)] if "{pin}" in self._dialect.input else self._json().encode()
        self._say(self._dialect.input, payload, pin)

    def _json(self) -> str:
        return json.dumps({pin: PAYLOADS[self.field.get(pin, False)].decode() for pin in self._inputs})

    def _hear(self, topic: str, payload: bytes, _retained: bool) -> None:
        self.awake.wait()
        if not self.answers:
            return
        if self._dialect.ping and topic == self._ping:
            self._say(self._dialect.ping[2], f'{{"StatusSNS":{self._json()}}}'.encode())
        elif topic.endswith("_ms") and payload.isdigit():
            self._set(self._commands[topic], level := topic.endswith("on_ms"))
            threading.Timer(int(payload) / 1000, self._set, (self._commands[topic], not level)).start()
        elif payload in LEVELS:
            self._set(self._commands[topic], LEVELS[payload])
        elif self._dialect.answers_empty:
            self._say(self._dialect.state, PAYLOADS[self.level(self._commands[topic])], self._commands[topic])

    def _set(self, pin: str, level: bool) -> None:
        before, self._outputs[pin] = self._outputs[pin], level
        self.driven[pin].append(level)
        if self._dialect.echoes or level != before:
            self._say(self._dialect.state, PAYLOADS[level], pin)

    def _say(self, pattern: str, payload: bytes, pin: Pin = "", retain: bool = False) -> None:
        payload = payload.swapcase() if self.garbles else payload
        self._client.publish(self._topics.of(pattern, pin), payload, retain or self._dialect.tells_all)
