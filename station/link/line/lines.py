"""All of one station's line circuits over the broker, as the scan loop sees them. Pure: no clock or I/O."""

from collections.abc import Callable, Mapping

from station.link.line.end import LineEnd
from station.link.line.settings import broker_blocks
from station.link.line.stop import ANSWER_TOPIC, CHECK_TOPIC, StopTransmitter
from station.plant.model import Plant


def line_topic(sender: str, block: str) -> str:
    """In lower case, since two files may spell one name differently and topics would not match."""
    return f"{sender}/line/{block}".lower()


class Lines:
    """Topics are relative to the prefix. Nothing here may be retained or queued for later."""

    def __init__(
        self,
        plant: Plant,
        keys: Mapping[str, bytes],
        proved_stop: tuple[str, ...] = (),
        control_key: bytes | None = None,
    ) -> None:
        self._hearing: dict[str, LineEnd] = {}
        self._speaking: dict[str, LineEnd] = {}
        for neighbour, block in broker_blocks(plant):
            end = LineEnd(plant.name, block, keys.get(neighbour), offers=block in plant.offer_blocks)
            self._hearing[line_topic(neighbour, block.name)] = end
            self._speaking[line_topic(plant.name, block.name)] = end
        self._masts = plant.masts
        self._stop = StopTransmitter(plant.name, proved_stop, control_key)
        self._check_topic, self._answer_topic = f"{plant.name}/{CHECK_TOPIC}", f"{plant.name}/{ANSWER_TOPIC}"
        self._raised: dict[str, str | None] = {}
        self.topics = (*self._hearing, *([self._check_topic] if proved_stop else []))

    def receive(self, now_ms: int, topic: str, payload: bytes) -> None:
        if end := self._hearing.get(topic):
            end.receive(now_ms, payload)
        elif topic == self._check_topic:
            self._stop.receive(payload)

    def inputs(self, now_ms: int) -> dict[str, bool]:
        inputs: dict[str, bool] = {}
        for end in self._hearing.values():
            inputs.update(end.inputs(now_ms))
        return inputs

    def send(
        self, now_ms: int, outputs: Mapping[str, bool], aspects: Callable[[], Mapping[str, str]]
    ) -> list[tuple[str, bytes]]:
        """What to publish. Call it straight after a scan, with nothing received in between."""
        messages = [(topic, frame) for topic, end in self._speaking.items() if (frame := end.send(now_ms, outputs))]
        if self._stop.waiting:
            read = {name: self._masts[name].reads(aspect) for name, aspect in aspects().items()}
            messages += [(self._answer_topic, answer) for answer in self._stop.send(read)]
        return messages

    def alarms(self, now_ms: int) -> dict[str, str | None]:
        """The alarms that have changed since the last call. None clears one."""
        changed = {}
        for end in self._hearing.values():
            key, text = f"{end.block.name}.line", end.alarm(now_ms)
            if self._raised.get(key) != text:
                changed[key] = self._raised[key] = text
        return changed

    def next_due_ms(self, now_ms: int) -> int | None:
        times = (end.next_due_ms(now_ms) for end in self._hearing.values())
        return min((ms for ms in times if ms is not None), default=None)
