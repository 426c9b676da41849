"""The office without its web page: every station's indications, the alarms, the records and the controls."""

import asyncio
import time
from collections.abc import Callable, Iterable

from station.link.line.stop import ANSWER_TOPIC, CODE_PERIOD_MS
from station.link.mqtt.client import MAX_STATIONS, SILENT_S, NoAnswer, Remote
from station.link.mqtt.connection import Message
from station.link.mqtt.messages import Junk
from station.link.mqtt.settings import MqttSettings
from station.office.alarms import Alarms
from station.office.diagram.sheet import west_to_east
from station.office.indications import changes
from station.office.journal import Journal
from station.office.lining import Refused, line_route
from station.office.panels import Panel, build_panels, read_plan
from station.office.posts import Post
from station.plant.describe import Plan
from station.text import quoted

OFFICE = ""  # in place of a station's name


class Desk:
    def __init__(self, settings: MqttSettings, journal: Journal, name: str = "", plans: Iterable[Plan] = ()) -> None:
        """`plans` stand, in their order, until the stations publish their own."""
        self.name, self.journal = name, journal
        self.remote = Remote(settings)
        self.alarms = Alarms(journal.event)
        self.posts = {plan.name.lower(): Post(plan, self.remote) for plan in plans}
        self.panels: dict[str, Panel] = {}  # from west to east; replaced whole, never changed
        self.watchers: list[Callable[[str], None]] = []  # called with a station's key when its state changes
        self._listed = list(self.posts)
        self._lining: dict[tuple[str, str], asyncio.Task[None]] = {}
        self._redraw = asyncio.Event()
        self._redraw.set()
        self._connected_s = time.monotonic()
        connection = self.remote.connection
        connection.subscribe(settings.topic("+", "plan"), self._on_plan)
        connection.subscribe(settings.topic("+", "passing"), self._on_passing)
        connection.subscribe(settings.topic("+", ANSWER_TOPIC), self._on_stop)
        connection.on_connect.append(self._on_connect)
        self.remote.on_change.append(lambda name: self._refresh(name.lower()))

    async def run(self) -> None:
        async with asyncio.TaskGroup() as group:
            for job in self.remote.run(), self._watch(), self._draw(), self._keep():
                group.create_task(job)

    async def control(self, station: str, text: str, user: str) -> None:
        """Raises Refused."""
        verb, name, *_ = *text.lower().split(), "", ""
        for (key, signal), task in self._lining.items():
            if key == station.lower() and (verb == "stop" or (verb, name) == ("cancel", signal)):
                task.cancel()  # or the signal would clear after the dispatcher had taken it away
        post = self._post(station)
        try:
            answer = await self.remote.control(post.plan.name, text)
            reason = None if answer.accepted else answer.reason
        except NoAnswer as silence:
            reason = str(silence)
        if reason is not None:
            self.journal.event(post.plan.name, "refusal", f"{text} ({user}): {reason}")
            raise Refused(reason)
        self.journal.event(post.plan.name, "control", f"{text} ({user})")

    async def line(self, station: str, signal: str, ways: list[int], option: str, user: str) -> None:
        """Lines the route from a signal over those ways, and clears the signal. Raises Refused."""
        post, key = self._post(station), (station.lower(), signal.lower())
        route = next((r for r in post.plan.routes if (r.signal, r.ways) == (signal, ways)), None)
        if route is None:
            raise Refused(f"{post.plan.name} has no such route from {quoted(signal)}")
        if key in self._lining:
            raise Refused(f"a route from {signal} is being lined: wait, or cancel it")
        job = line_route(post.plan, route, option, lambda: post.state, lambda at, text: self.control(at, text, user))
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
            answer = await self.remote.explain(self._post(station).plan.name, name)
        except NoAnswer as silence:
            raise Refused(str(silence)) from None
        if not answer.accepted:
            raise Refused(answer.reason)
        return answer.lines

    def _post(self, station: str) -> Post:
        if (post := self.posts.get(station.lower())) is None:
            raise Refused(f"there is no station {quoted(station)}")
        return post

    def _on_connect(self) -> None:
        self._connected_s = time.monotonic()

    def _on_plan(self, message: Message) -> None:
        key = _sender(message)
        if not message.payload:  # its retained plan was deleted: the station has been taken away for good
            if key not in self._listed and (post := self.posts.pop(key, None)):
                self.alarms.report(post.plan.name, "link", {})
                self.alarms.report(post.plan.name, "field", {})
                self._redraw.set()
            return
        try:
            plan = read_plan(message.payload)
            if plan.name.lower() != key:
                raise Junk(f"it is the plan of {plan.name}")
        except Junk as junk:
            self.journal.event(OFFICE, "link", f"the plan of {quoted(key)} was ignored: {junk.why}")
            return
        if key in self.posts:
            self.posts[key].plan = plan
        elif len(self.posts) < MAX_STATIONS:
            self.posts[key] = Post(plan, self.remote)
        self._redraw.set()
        self._refresh(key)

    def _on_passing(self, message: Message) -> None:
        post = self.posts.get(_sender(message))
        if post and not message.retained and (passed := post.take_passing(message.payload)):
            self.journal.passing(passed)

    def _on_stop(self, message: Message) -> None:
        if post := self.posts.get(_sender(message)):
            post.take_stop(message.payload)
            self._refresh(_sender(message))

    def _refresh(self, key: str) -> None:
        if (post := self.posts.get(key)) is None or (state := post.read()) == post.state:
            return
        name, post.state = post.plan.name, state
        if state:
            self.alarms.report(name, "link", {})
            causes = state.alarms | ({"breach": state.breach} if state.breach else {})
            self.alarms.report(name, "field", causes)
            for kind, text in changes(post.last_heard or state, state):
                self.journal.event(name, kind, text)
            post.last_heard, post.heard_s = state, time.monotonic()
        for watcher in self.watchers:
            watcher(key)

    async def _watch(self) -> None:
        """Notices silence, which sends no message."""
        connection = self.remote.connection
        while True:
            await asyncio.sleep(CODE_PERIOD_MS / 1000)
            now_s = time.monotonic()
            for key, post in self.posts.items():
                if post.plan.proved_stop or self.remote.state(key) is None:
                    self._refresh(key)
                post.enquire()
                # With no broker every station is silent, and one alarm says so.
                unheard_s = now_s - max(self._connected_s, post.known_since_s)
                due = unheard_s > SILENT_S or post.heard_s > self._connected_s
                if post.state is None and connection.connected and due:
                    self.alarms.report(post.plan.name, "link", {"silent": "no indications: its state is unknown"})
            causes = {"disk": f"the office cannot keep its records: {self.journal.fault}"} if self.journal.fault else {}
            if connection.fault and not connection.connected:
                causes["broker"] = f"no link to the broker at {self.remote.settings.broker}"
            self.alarms.report(OFFICE, "office", causes)

    async def _draw(self) -> None:
        while True:
            await self._redraw.wait()
            self._redraw.clear()
            plans = {key: post.plan for key, post in self.posts.items()}
            self.panels = await asyncio.to_thread(build_panels, west_to_east(plans, self._listed), plans, self.panels)
            for key, panel in self.panels.items():
                causes = {} if panel.layout else {"plan": "its plan cannot be drawn"}
                self.alarms.report(plans[key].name, "plan", causes)
            await asyncio.sleep(0.2)  # plans come in bursts

    async def _keep(self) -> None:
        while True:
            await asyncio.sleep(1)
            await self.journal.flush()


def _sender(message: Message) -> str:
    return message.topic.split("/")[-2].lower()
