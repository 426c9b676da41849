"""The demo's trains. An automatic dispatcher works them through the office until somebody takes over."""

import asyncio
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from station.demo.timetable import Timetable
from station.errors import WordingError
from station.link.mqtt.client import NoAnswer
from station.office.desk import Desk
from station.office.lining import Refused
from station.plan.graph import Heading
from station.service.mock import MockRailway

POLL_S, REPEAT_S = 0.3, 4.0
QUICK_TRIES = 3


class Opening(NamedTuple):
    """How the first trains come on."""

    traffic: tuple[tuple[str, str, Heading], ...] = ()  # station, block and direction, taken ahead of them
    steps: tuple[str, ...] = ()


class Traffic:
    def __init__(self, mock: MockRailway, desk: Desk, opening: Opening) -> None:
        self.automatic = True
        self._mock, self._desk, self._opening = mock, desk, opening
        self.timetable = Timetable(mock.railway, [file.plant for file in mock.files.values()])
        self._named: set[str] = set()
        self._refusals = Counter[tuple[str, str]]()  # in a row
        self._sending: dict[tuple[str, str], asyncio.Task[None]] = {}

    def take_over(self) -> None:
        self.automatic = False

    def hand_back(self) -> None:
        if not self.automatic:
            self.automatic = True
            self.timetable.relieve_dispatcher()

    def send_train(self, heading: Heading) -> None:
        try:
            self.timetable.send(heading)
        except WordingError as error:
            raise Refused(error.what) from None

    async def run(self) -> None:
        mock, remote = self._mock, self._desk.remote
        await self._open()
        async with asyncio.TaskGroup() as group:
            while True:
                controls = self.timetable.dispatcher.poll(mock.clock.now_ms(), remote.state)
                self._name_new_trains()
                mock.stir()  # it may have brought a train on, or turned one back
                if self.automatic:
                    self.timetable.keep_up(mock.clock.now_ms())
                    for station, signal in self.timetable.presses(mock.clock.now_ms()):
                        mock.do(f"{station}: press {signal}")
                for control in (*controls, *self._resets()) if self.automatic and mock.clock.speed else ():
                    if control not in self._sending:
                        self._sending[control] = group.create_task(self._send(*control))
                await asyncio.sleep(POLL_S)

    def _resets(self) -> Iterator[tuple[str, str]]:
        """After a power cut somebody walks the line, and resets each track between sensors that is empty."""
        for station, field in self._mock.railway.fields.items():
            for track, count in (self._desk.remote.state(station) or {}).get("counts", {}).items():
                if not count["known"] and not field.trains_on[track]:
                    yield station, f"reset {track}"

    def _name_new_trains(self) -> None:
        """As a dispatcher would. From then on the office follows them by their tracks alone."""
        trains = self._mock.railway.trains
        for name in trains.keys() - self._named:
            self._desk.describer.enter(*trains[name].tracks[-1], name, "automatic")
        self._named = set(trains)

    async def _open(self) -> None:
        remote, waiting = self._desk.remote, self._opening.traffic
        while waiting or not all(map(remote.state, self._mock.files)):
            await asyncio.sleep(POLL_S)
            states = {station: remote.state(station) for station, _, _ in waiting}
            waiting = tuple(
                (station, block, heading)
                for station, block, heading in waiting
                if not (state := states[station]) or state["blocks"][block]["direction"] != heading
            )
            for station, block, heading in waiting:
                with suppress(NoAnswer):
                    await remote.control(station, f"traffic {block} {heading}")
        for step in self._opening.steps:
            self._mock.do(step)
        self._name_new_trains()

    async def _send(self, station: str, text: str) -> None:
        control, traffic = (station, text), text.startswith("traffic")
        settling_ms = self._mock.files[station].plant.timing.loss_of_shunt_ms
        if traffic:  # a block that a train has just left does not count as clear yet
            await self._pass(settling_ms)
        try:
            if self.automatic:
                await self._desk.control(station, text, "automatic")
            del self._refusals[control]
        except (Refused, NoAnswer):
            # Given again at once, it would fill the event list. At first, a track may only need to settle.
            self._refusals[control] += 1
            tries = self._refusals[control]
            await (self._pass(tries * settling_ms) if tries <= QUICK_TRIES else asyncio.sleep(REPEAT_S))
        else:
            await asyncio.sleep(REPEAT_S * traffic)
        del self._sending[control]

    async def _pass(self, railway_ms: int) -> None:
        """The clock may be paused or sped up meanwhile."""
        until_ms = self._mock.clock.now_ms() + railway_ms
        while self._mock.clock.now_ms() < until_ms:  # noqa: ASYNC110
            await asyncio.sleep(POLL_S / 3)
