"""The topics of each kind of node. In them {topic} is the node's, and {pin} the node's own name for a pin."""

from dataclasses import dataclass

from station.hardware.model import Wire

LEVELS = {b"ON": True, b"OFF": False}
PAYLOADS = {level: payload for payload, level in LEVELS.items()}


@dataclass(frozen=True, kw_only=True)
class Dialect:
    input: str  # with no {pin}, one message of JSON has them all
    command: str
    state: str
    status: str
    alive: bytes
    dead: tuple[bytes, ...]
    unheard_remedy: str
    ping: tuple[str, bytes, str] | None = None  # a topic, a payload, and the topic of the answer
    pulses: tuple[str, str] | None = None  # commands that turn an output off, or on, for some milliseconds
    tells_all: bool = False  # it retains every state afresh each time that it connects
    repeats_status: bool = False  # so saying that it is alive does not mean that it has restarted
    shuffles: bool = False  # what it could not send while it was cut off comes in any order
    echoes: bool = True  # it answers a command that changes nothing
    answers_empty: bool = False  # an empty command asks for the state


DIALECTS = {
    "mqtt-io": Dialect(
        input="{topic}/input/{pin}",
        command="{topic}/output/{pin}/set",
        state="{topic}/output/{pin}",
        status="{topic}/status",
        alive=b"running",
        dead=(b"dead", b"stopped"),
        unheard_remedy="mqtt-io tells only of changes, so restart it, or make each input change",
        pulses=("{topic}/output/{pin}/set_off_ms", "{topic}/output/{pin}/set_on_ms"),
        repeats_status=True,
        shuffles=True,
    ),
    "esphome": Dialect(
        input="{topic}/binary_sensor/{pin}/state",
        command="{topic}/switch/{pin}/command",
        state="{topic}/switch/{pin}/state",
        status="{topic}/status",
        alive=b"online",
        dead=(b"offline",),
        unheard_remedy="check the name of each binary sensor, as its topic spells it",
        ping=("esphome/ping/{name}", b"", "esphome/discover/{name}"),
        tells_all=True,
        echoes=False,
    ),
    "tasmota": Dialect(
        input="tele/{topic}/SENSOR",
        command="cmnd/{topic}/{pin}",
        state="stat/{topic}/{pin}",
        status="tele/{topic}/LWT",
        alive=b"Online",
        dead=(b"Offline",),
        unheard_remedy="check that the node has each switch, and give each SwitchMode 15",
        ping=("cmnd/{topic}/STATUS", b"10", "stat/{topic}/STATUS10"),  # the answer has every input
        answers_empty=True,
    ),
}


@dataclass(frozen=True)
class Topics:
    dialect: Dialect
    topic: str

    def of(self, pattern: str, pin: object = "") -> str:
        return pattern.format(topic=self.topic, name=self.topic.rpartition("/")[2], pin=pin)

    def states(self, pin: object) -> list[str]:
        """A Tasmota with one relay leaves out its number."""
        only = self.dialect.answers_empty and pin == "POWER1"
        return [self.of(self.dialect.state, name) for name in (pin, *["POWER"] * only)]

    def commands(self, pin: object) -> list[str]:
        only = self.dialect.answers_empty and pin == "POWER1"
        patterns = (self.dialect.command, *(self.dialect.pulses or ()))
        return [self.of(pattern, name) for pattern in patterns for name in (pin, *["POWER"] * only)]

    def said(self, wires: list[Wire]) -> tuple[str, ...]:
        """All on which the node tells of itself and of these wires."""
        own = [self.dialect.status, *(self.dialect.ping or ())[2:]]
        inputs = [self.of(self.dialect.input, wire.pin) for wire in wires if wire.is_input]
        states = [topic for wire in wires if not wire.is_input for topic in self.states(wire.pin)]
        return tuple(dict.fromkeys([*map(self.of, own), *inputs, *states]))

    def obeyed(self, wires: list[Wire]) -> tuple[str, ...]:
        commands = [topic for wire in wires if not wire.is_input for topic in self.commands(wire.pin)]
        return (*map(self.of, (self.dialect.ping or ())[:1]), *commands)
