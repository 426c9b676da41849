"""What a newcomer can do to the demo's railway from the page."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from station.demo.code_line import CodeLine
from station.demo.traffic import Traffic
from station.errors import WordingError
from station.names.terminals import sensor_lost
from station.office.lining import Refused
from station.service.mock import MockRailway
from station.text import find_name, quoted

SPEEDS = (1.0, 2.0, 5.0, 10.0, 20.0, 50.0)


class Troubles:
    def __init__(self, mock: MockRailway, lines: Mapping[str, CodeLine], traffic: Traffic, focus: str) -> None:
        self._mock, self._lines, self._traffic, self._focus = mock, lines, traffic, focus
        self._troubles: dict[str, set[str]] = defaultdict(set)
        self._speed = first = mock.clock.speed
        # Much faster, and the stations would take each other for silent.
        most = 2 * first if len(mock.files) > 1 else max(SPEEDS)
        self._speeds = {f"{speed:g}": speed for speed in sorted({first, *SPEEDS}) if speed <= max(most, first)}

    def view(self) -> dict[str, Any]:
        return {
            "automatic": self._traffic.automatic,
            "headings": self._traffic.timetable.headings,
            "paused": not self._mock.clock.speed,
            "speed": f"{self._speed:g}",
            "speeds": list(self._speeds),
            "focus": self._focus.lower(),
            "inputs": {name.lower(): file.plant.inputs for name, file in self._mock.files.items()},
            "buttons": {name.lower(): list(field.buttons) for name, field in self._mock.railway.fields.items()},
            "troubles": {name.lower(): sorted(troubles) for name, troubles in self._troubles.items()},
            "trains": [
                {"name": t.name, "heading": t.heading, "moving": t.moving, "station": station, "track": track}
                for t in self._mock.railway.trains.values()
                for station, track in t.tracks[-1:]
            ],
        }

    def take_over(self) -> None:
        self._traffic.take_over()

    async def act(self, station: str, step: str) -> None:
        match step.split():
            case ["take-over"]:
                self._traffic.take_over()
            case ["hand-back"]:
                self._traffic.hand_back()
            case ["pause"]:
                self._mock.set_speed(0)
            case ["run"]:
                self._mock.set_speed(self._speed)
            case ["speed", speed] if speed in self._speeds:
                self._speed = self._speeds[speed]
                self._mock.set_speed(self._speed if self._mock.clock.speed else 0)
            case ["train", "east" | "west" as heading]:
                self._traffic.send_train("east" if heading == "east" else "west")
            case words:
                try:
                    await self._meddle(find_name(station, self._mock.files, "station"), words)
                except WordingError as error:
                    raise Refused(str(error)) from None

    async def _meddle(self, station: str, words: list[str]) -> None:
        """Starts a trouble, or after `end`, puts it right."""
        mock, begin = self._mock, words[:1] != ["end"]
        trouble = words if begin else words[1:]
        match trouble:
            case ["local"]:
                self._lever(station, "local on" if begin else "local off")
            case ["lever", *control]:
                self._lever(station, " ".join(control))
                return
            case ["press", signal] if signal in mock.railway.fields[station].buttons:
                mock.do(f"{station}: press {signal}")
                return
            case ["cut"] if begin:
                self._lines[station].cut()
            case ["cut"]:
                self._lines[station].mend()
            case ["dead"] if begin:
                await mock.stop(station)
                self._troubles[station].discard("local")
            case ["dead"]:
                mock.start(station)
            case ["power-off"]:
                wires = mock.files[station].logic.inputs.values()
                for wire in (wire for wire in wires if wire.kind == "power"):
                    mock.do(f"set {station}:{wire.name} {'off' if begin else 'free'}")
            case ["input", name] if name in mock.files[station].plant.inputs:
                mock.do(f"set {station}:{name} {'on' if begin else 'off'}")
            case ["jam", switch]:
                mock.do(f"{station}: {'jam' if begin else 'mend'} {switch}")
            case ["fail", track] if track in (plant := mock.files[station].plant).tracks and plant.counted(track):
                mock.do(
                    f"{station}: set {sensor_lost(plant.sensors_on[track][0].name).name} {'on' if begin else 'free'}"
                )
            case ["fail", track]:
                mock.do(f"{station}: {'occupy' if begin else 'vacate'} {track}")
            case _:
                raise Refused(f"{quoted(' '.join(words))} is not a step in the demo")
        (self._troubles[station].add if begin else self._troubles[station].discard)(" ".join(trouble))

    def _lever(self, station: str, control: str) -> None:
        """As the operator in the instrument house would: it does not go through the broker."""
        if (service := self._mock.services.get(station)) is None:
            raise Refused(f"the controller at {station} is stopped")
        if not (reply := service.control(control, source="local")).accepted:
            raise Refused(reply.reason)
