"""The bridge to JMRI. To the stations it is one more office: it has no way round the interlocking."""

import asyncio
import logging
from collections.abc import Iterable

from station.link.jmri.board import Board
from station.link.jmri.names import COMMAND_ROOT, KINDS, STATE_ROOT, Item, items, sensed
from station.link.jmri.settings import JmriSettings
from station.link.mqtt.client import NoAnswer, NotKnown, Remote
from station.link.mqtt.connection import Connection, Message
from station.link.mqtt.messages import stops_trains
from station.link.mqtt.settings import MqttSettings
from station.plant.model import Plant
from station.text import quoted

BRIDGE_SENSOR = "bridge"  # ACTIVE while the bridge runs. The broker drops it if the bridge dies
REVIEW_S = 0.5  # silence sends no message, so it is looked for this often
FAREWELL_S = 1.0
MAX_COMMANDS = 100  # waiting for their replies

log = logging.getLogger(__name__)


class Bridge:
    def __init__(
        self,
        stations: Iterable[tuple[Plant, JmriSettings]],
        settings: MqttSettings,
        channel: str = "",
        read_only: bool = False,
    ) -> None:
        self._shown: dict[str, dict[str, Item]] = {}  # by station in lower case, then by topic
        self._commands: dict[str, tuple[str, str, Item]] = {}  # by topic: station, state topic, item
        for plant, jmri in stations:
            shown = self._shown[plant.name.lower()] = {}
            for item in items(plant, jmri):
                topic = f"{channel}{STATE_ROOT}/{item.kind}/{item.id}"
                shown[topic] = item
                self._commands[f"{channel}{COMMAND_ROOT}/{item.kind}/{item.id}".lower()] = (
                    plant.name,
                    topic,
                    item,
                )
        self._read_only = read_only
        self._own_topic = f"{channel}{STATE_ROOT}/sensor/{BRIDGE_SENSOR}"
        self._waiting: set[asyncio.Task[None]] = set()
        self._leaving = False

        self._remote = Remote(settings)
        self._remote.on_change.append(self._show)
        self._jmri = Connection(settings, will=Message(self._own_topic, sensed(False).encode(), retained=True))
        unknown = {topic: item.show(None) for shown in self._shown.values() for topic, item in shown.items()}
        self._board = Board(self._jmri, unknown | {self._own_topic: sensed(False)})
        self._jmri.on_connect.append(self._show_all)
        self._jmri.subscribe(f"{channel}{COMMAND_ROOT}/+/+", self._on_command)
        for kind in KINDS:
            self._jmri.subscribe(f"{channel}{STATE_ROOT}/{kind}/+", self._board.hear)

    async def run(self) -> None:
        """Until cancelled. It then leaves everything shown as unknown."""
        links = [asyncio.create_task(link.run()) for link in (self._remote, self._jmri)]
        try:
            while not any(link.done() for link in links):
                self._board.repeat_some()
                self._show_all()
                await asyncio.sleep(REVIEW_S)
        finally:
            await self._leave()
            for task in (*links, *self._waiting):
                task.cancel()
            await asyncio.wait([*links, *self._waiting])
        for link in links:
            if not link.cancelled():
                link.result()

    async def _leave(self) -> None:
        self._leaving = True
        for _ in range(2):  # the second round is for what a full outbox dropped
            self._show_all()
            await self._jmri.flush(FAREWELL_S)

    def _show_all(self) -> None:
        for station in self._shown:
            self._show(station)
        self._board.show(self._own_topic, sensed(not self._leaving))

    def _show(self, station: str) -> None:
        state = None if self._leaving else self._remote.state(station)
        for topic, item in self._shown.get(station.lower(), {}).items():
            self._board.show(topic, item.show(state))

    def _on_command(self, message: Message) -> None:
        # JMRI retains every command, so the broker hands back the last one at each connection.
        if message.retained or self._leaving:
            return
        if (found := self._commands.get(message.topic.lower())) is None:
            log.warning("%s: there is no such object. See station jmri FILE --list", quoted(message.topic))
            return
        station, topic, item = found
        word = message.payload[:80].decode(errors="replace").strip()
        control = item.controls.get(word.upper(), "")
        if not control:
            takes = " or ".join(item.controls) or "no command"
            why = f"{quoted(word)} does nothing: it takes {takes}"
        elif self._read_only:
            why = f"{control}: refused: the bridge is read-only"
        elif not stops_trains(control) and self._remote.state(station) is None:
            why = f"{control}: refused: {station} is not being heard"
        elif not stops_trains(control) and len(self._waiting) >= MAX_COMMANDS:
            why = f"{control}: refused: too many commands are waiting"
        else:
            task = asyncio.create_task(self._control(station, control, topic, item))
            self._waiting.add(task)
            task.add_done_callback(self._waiting.discard)
            return
        log.warning("%s: %s", item.system_name, why)
        self._correct(station, topic)

    async def _control(self, station: str, control: str, topic: str, item: Item) -> None:
        try:
            answer = await self._remote.control(station, control)
        except NoAnswer as error:
            outcome = "not known" if isinstance(error, NotKnown) else "refused"
            log.warning("%s: %s: %s: %s", item.system_name, control, outcome, error)
        else:
            reason = "".join(c if c.isprintable() else " " for c in answer.reason[:500])
            log.info(
                "%s: %s: %s",
                item.system_name,
                control,
                "accepted" if answer.accepted else f"refused: {reason}",
            )
        self._correct(station, topic)

    def _correct(self, station: str, topic: str) -> None:
        """JMRI shows its own command as done until it is told otherwise."""
        self._board.repeat(topic)
        self._show(station)
