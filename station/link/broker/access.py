"""Who may read and write which topics. The broker refuses whatever is not listed here."""

from collections.abc import Sequence
from dataclasses import dataclass

from station.link.jmri.names import COMMAND_ROOT, KINDS, STATE_ROOT
from station.link.line.lines import line_topic
from station.link.line.settings import broker_blocks
from station.link.line.stop import ANSWER_TOPIC, CHECK_TOPIC
from station.link.mqtt.messages import CLAIM_TOPIC
from station.plant.model import Plant

_FROM_STATION = ("status", "state", "plan", "reply", "passing", ANSWER_TOPIC)
_QUESTIONS = ("ask", CHECK_TOPIC)  # these change nothing in the field


@dataclass(frozen=True)
class Client:
    name: str
    reads: tuple[str, ...]
    writes: tuple[str, ...]
    is_station: bool = False
    control_keys: tuple[str, ...] = ()  # the stations whose key it holds
    neighbours: tuple[str, ...] = ()
    plain: bool = False  # it cannot use TLS

    @property
    def holder(self) -> str:
        """Distinct even for a station that is named `office`."""
        return station_holder(self.name) if self.is_station else self.name

    @property
    def folder(self) -> str:
        return f"stations/{self.name}" if self.is_station else self.name


@dataclass(frozen=True)
class Node:
    """A board that one station works through the broker."""

    station: str
    name: str
    says: tuple[str, ...]
    obeys: tuple[str, ...]


def station_holder(name: str) -> str:
    return f"station.{name.lower()}"


def clients(
    plants: Sequence[Plant], prefix: str, jmri_channel: str | None = None, nodes: Sequence[Node] = ()
) -> list[Client]:
    """Each station and node, the office and a viewer; with a channel, also the JMRI bridge and JMRI itself."""
    names = tuple(plant.name.lower() for plant in plants)
    everything, control = (f"{prefix}/#",), f"{prefix}/+/control"
    questions = tuple(f"{prefix}/+/{leaf}" for leaf in _QUESTIONS)
    found = [
        *(_station(plant, prefix, [node for node in nodes if node.station == plant.name]) for plant in plants),
        *(Client(f"node.{node.station}.{node.name}".lower(), node.obeys, node.says) for node in nodes),
        Client("office", everything, (control, *questions), control_keys=names),
        Client("viewer", everything, questions),
    ]
    if jmri_channel is not None:
        states = tuple(f"{jmri_channel}{STATE_ROOT}/{kind}/+" for kind in KINDS)
        commands = f"{jmri_channel}{COMMAND_ROOT}/+/+"
        will = f"{jmri_channel}{STATE_ROOT}/$state"  # JMRI's own last will
        found += [
            Client("jmri-bridge", (*everything, *states, commands), (control, *states), control_keys=names),
            Client("jmri", states, (commands, will), plain=True),
        ]
    return found


def _station(plant: Plant, prefix: str, nodes: Sequence[Node]) -> Client:
    blocks = broker_blocks(plant)
    claim = f"{plant.name.lower()}/{CLAIM_TOPIC}"  # with its status and state, it is how it learns of a namesake
    reads = [claim, *(f"{plant.name}/{leaf}" for leaf in ("control", *_QUESTIONS, "status", "state"))]
    reads += [line_topic(neighbour, block.name) for neighbour, block in blocks]
    writes = [claim, *(f"{plant.name}/{leaf}" for leaf in _FROM_STATION)]
    writes += [line_topic(plant.name, block.name) for _, block in blocks]
    return Client(
        plant.name,
        (*(f"{prefix}/{topic}" for topic in reads), *(topic for node in nodes for topic in (*node.says, *node.obeys))),
        (*(f"{prefix}/{topic}" for topic in writes), *(topic for node in nodes for topic in node.obeys)),
        is_station=True,
        control_keys=(plant.name.lower(),),
        neighbours=tuple(dict.fromkeys(neighbour for neighbour, _ in blocks)),
    )
