"""The office without its web page: every station's indications, the alarms, the records and the controls."""

import asyncio
import time
from collections.abc import Callable, Iterable
from contextlib import suppress

from station.link.line.stop import ANSWER_TOPIC, CODE_PERIOD_MS
from station.link.mqtt.client import NoAnswer, NotKnown, Remote
from station.link.mqtt.connection import Message
from station.link.mqtt.heard import Disbelieved
from station.link.mqtt.messages import SILENT_S
from station.link.mqtt.settings import MqttSettings
from station.office.describer.names import Describer
from station.office.diagram.sheet import west_to_east
from station.office.indications import changes
from station.office.lining import Refused, line_route
from station.office.panels import Panel, build_panels
from station.office.posts import Post
from station.office.records.alarms import Alarms
from station.office.records.journal import OFFICE, Journal
from station.office.roster import Roster
from station.plant.published.describe import Plan
from station.text import quoted


def _go_on() -> None:
    pass


class Desk:
    def __init__(self, settings: MqttSettings, journal: Journal, name: str = "", plans: Iterable[Plan] = ()) -> None:
        """`plans` stand, in their order, until the stations publish their own."""
        plans = list(plans)
        label = next((plan.label("station", name) for plan in plans if plan.name == name), "")
        self.name, self.journal = label or name, journal
        self.remote = Remote(settings)
        self.alarms = Alarms(journal)
        self.roster = Roster(self.remote, journal, plans, self._on_roster)
        self.posts = self.roster.posts
        self.describer = Describer(journal, self.posts)
        self.panels: dict[str, Panel] = {}  # from west to east; replaced whole, never changed
        self.watchers: list[Callable[[str], None]] = []  # called with a station's key when its state changes
        self._lining: dict[tuple[str, str], asyncio.Task[None]] = {}
        self._redraw = asyncio.Event()
        self._redraw.set()
        self._connected_s = time.monotonic()
        connection = self.remote.connection
        connection.subscribe(settings.topic("+", "passing"), self._on_passing)
        connection.subscribe(settings.topic("+", ANSWER_TOPIC), self._on_stop)
        connection.on_connect.append(self._on_connect)
        self.remote.on_change.append(lambda name: self._refresh(name.lower()))

    async def run(self) -> None:
        async with asyncio.TaskGroup() as group:
            for job in self.remote.run(), self._watch(), self._draw(), self._keep():
                group.create_task(job)

    async def control(self, station: str, text: str, user: str) -> None:
        """Raises Refused if it has not acted, and NotKnown if it may have."""
        verb, name, *_ = *text.lower().split(), "", ""
        for (key, signal), task in self._lining.items():
            if key == station.lower() and (verb == "stop" or (verb, name) == ("cancel", signal)):
                task.cancel()  # or the signal would clear after the dispatcher had taken it away
        post = self.roster.post(station)
        try:
            answer = await self.remote.control(post.plan.name, text)
            reason = None if answer.accepted else answer.reason
        except (NotKnown, asyncio.CancelledError):
            self.journal.event(post.plan.name, "unanswered", f"{text} ({user}): it is not known whether it acted")
            raise
        except NoAnswer as silence:
            reason = str(silence)
        if reason is not None:
            self.journal.event(post.plan.name, "refusal", f"{text} ({user}): {reason}")
            raise Refused(reason)
        self.journal.event(post.plan.name, "control", f"{text} ({user})")

    async def line(
        self, station: str, signal: str, ways: list[int], option: str, user: str, check: Callable[[], None] = _go_on
    ) -> None:
        """Lines the route from a signal over those ways, and clears the signal. Raises as `control` does.

        `check` is called before each control, and raises Refused if the route is no longer wanted.
        """

        async def send(at: str, text: str) -> None:
            check()
            await self.control(at, text, user)

        post, key = self.roster.post(station), (station.lower(), signal.lower())
        route = next((r for r in post.plan.all_routes if (r.signal, r.ways) == (signal, ways)), None)
        if route is None:
            raise Refused(f"{post.plan.name} has no such route from {quoted(signal)}")
        if key in self._lining:
            raise Refused(f"a route from {signal} is being lined: wait, or cancel it")
        job = line_route(post.plan, route, option, lambda: post.state, send)
        task = self._lining[key] = asyncio.create_task(job)
        try:
            await asyncio.wait([task])
        finally:
            task.cancel()
            del self._lining[key]
        if task.cancelled():
            raise Refused(f"{signal} was cancelled while its route was being lined")
        task.result()

    async def explain(self, station: str, name: str) -> list[str]:
        try:
            answer = await self.remote.explain(self.roster.post(station).plan.name, name)
        except NoAnswer as silence:
            raise Refused(str(silence)) from None
        if not answer.accepted:
            raise Refused(answer.reason)
        return answer.lines

    def acknowledge(self, ids: Iterable[int], user: str) -> None:
        self.alarms.acknowledge(ids, user, {OFFICE, *self.posts})

    def _on_connect(self) -> None:
        self._connected_s = time.monotonic()

    def _on_roster(self, key: str) -> None:
        if key not in self.posts:
            self.alarms.drop(key)
        self._redraw.set()
        self._refresh(key)

    def _on_passing(self, message: Message) -> None:
        post, heard = self.posts.get(_sender(message)), self.remote.sender(message)
        if post and heard and not message.retained:
            with suppress(Disbelieved):
                self.remote.vouch(heard, message)
                if passed := post.take_passing(message.payload):
                    self.journal.passing(passed)

    def _on_stop(self, message: Message) -> None:
        if post := self.posts.get(_sender(message)):
            post.take_stop(message.payload)
            self._refresh(_sender(message))

    def _refresh(self, key: str) -> None:
        if (post := self.posts.get(key)) is None:
            return
        name, state, doubts = post.plan.name, post.read(), post.read_doubts()
        if (state, doubts) == (post.state, post.doubts):
            return
        post.state, post.doubts = state, doubts
        if state or doubts:
            self.alarms.report(name, "link", {str(doubt): text for doubt, text in doubts.items()})
        if state:
            causes = state.alarms | ({"breach": state.breach} if state.breach else {})
            self.alarms.report(name, "field", causes)
            for kind, text in changes(post.last_heard or state, state):
                self.journal.event(name, kind, text)
            post.last_heard, post.heard_s = state, time.monotonic()
        self.describer.see(key)
        for watcher in self.watchers:
            watcher(key)

    async def _watch(self) -> None:
        """Notices what sends no message: silence, a forgery, and the office's own troubles."""
        while True:
            await asyncio.sleep(CODE_PERIOD_MS / 1000)
            for key, post in self.posts.items():
                if post.plan.proved_stop or self.remote.state(key) is None or post.read_doubts() != post.doubts:
                    self._refresh(key)
                post.enquire()
                if self._is_missed(post):
                    self.alarms.report(post.plan.name, "link", {"silent": "no indications: its state is unknown"})
            self.alarms.report(OFFICE, "office", self._own_troubles())

    def _is_missed(self, post: Post) -> bool:
        """With no broker every station is silent, and one alarm says so."""
        unheard_s = time.monotonic() - max(self._connected_s, post.known_since_s)
        due = unheard_s > SILENT_S or post.heard_s > self._connected_s
        return due and post.state is None and not post.doubts and self.remote.connection.connected

    def _own_troubles(self) -> dict[str, str]:
        connection, fault = self.remote.connection, self.journal.fault
        causes = {loss: f"the office has begun its records afresh. {loss}" for loss in self.journal.take_losses()}
        if fault:
            causes["disk"] = f"the office cannot keep its records, and holds them in memory: {fault}"
        if connection.fault and not connection.connected:
            causes["broker"] = f"no link to the broker at {self.remote.settings.broker}"
        return causes

    async def _draw(self) -> None:
        while True:
            await self._redraw.wait()
            self._redraw.clear()
            plans = {key: post.plan for key, post in self.posts.items()}
            self.panels = await asyncio.to_thread(
                build_panels, west_to_east(plans, self.roster.listed), plans, self.panels
            )
            for key, panel in self.panels.items():
                if key in self.posts:  # it may have been forgotten meanwhile
                    causes = {} if panel.layout else {"plan": "its plan cannot be drawn"}
                    self.alarms.report(plans[key].name, "plan", causes)
            await asyncio.sleep(0.2)  # plans come in bursts

    async def _keep(self) -> None:
        while True:
            await asyncio.sleep(1)
            await self.journal.flush()


def _sender(message: Message) -> str:
    return message.topic.split("/")[-2].lower()
