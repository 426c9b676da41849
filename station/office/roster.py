"""Which stations are on the panel.

The broker keeps the plan of a station that has been renamed or taken away, and on a secured broker the office may
not delete it. So the office remembers what it was told to forget, until that station is heard again.
"""

from collections.abc import Callable, Iterable

from station.link.mqtt.client import MAX_STATIONS, Remote
from station.link.mqtt.connection import Message
from station.link.mqtt.heard import Disbelieved
from station.link.mqtt.messages import Junk
from station.office.lining import Refused
from station.office.panels import read_plan
from station.office.posts import Post
from station.office.records.journal import OFFICE, Journal
from station.plant.published.describe import Plan
from station.text import quoted

_FORGOTTEN, _SEALS = "forgotten", "seals"


class Roster:
    """Its keys are names in lower case."""

    def __init__(self, remote: Remote, journal: Journal, plans: Iterable[Plan], changed: Callable[[str], None]) -> None:
        self.posts = {plan.name.lower(): Post(plan, remote) for plan in plans}
        self.listed = list(self.posts)  # in the office's file
        self._remote, self._journal, self._changed = remote, journal, changed
        self._forgotten = set(journal.notes(_FORGOTTEN)) - self.posts.keys()
        self._put_away: dict[str, Post] = {}  # a station that comes back may not send its plan again
        remote.sealers |= journal.notes(_SEALS).keys()
        remote.connection.subscribe(remote.settings.topic("+", "plan"), self._on_plan)
        remote.on_change.append(self._on_news)

    def post(self, station: str) -> Post:
        if (post := self.posts.get(station.lower())) is None:
            raise Refused(f"there is no station {quoted(station)}")
        return post

    def forget(self, station: str, user: str) -> None:
        post, key = self.post(station), station.lower()
        if key in self.listed:
            raise Refused(f"{post.plan.name} is in the office's file: take it out of that, and restart the office")
        if not self._remote.connection.connected:
            raise Refused("there is no link to the broker, so there is no telling whether it has gone")
        if self._remote.state(key) is not None or post.doubts:
            raise Refused(f"{post.plan.name} is still being heard")
        self._forgotten.add(key)
        self._put_away[key] = self.posts.pop(key)
        self._journal.note(_FORGOTTEN, key, "")
        self._journal.event(post.plan.name, "link", f"forgotten by {user}")
        self._changed(key)

    def do_without_seals(self, station: str, user: str) -> None:
        """For a station that has gone back to a release that has none. Its next seal ends this."""
        post, key = self.post(station), station.lower()
        if "seal-missing" not in post.doubts or "name-taken" in post.doubts or self._remote.state(key) is not None:
            raise Refused(f"{post.plan.name} has not stopped signing its messages")
        self._remote.stations[key].do_without_seals()
        self._remote.sealers.discard(key)
        self._journal.note(_SEALS, key, None)
        self._journal.event(post.plan.name, "link", f"{user} chose to believe it unverified")

    def _on_news(self, name: str) -> None:
        key = name.lower()
        if self._remote.stations[key].seals and key not in self._remote.sealers:
            self._remote.sealers.add(key)
            self._journal.note(_SEALS, key, "")
        if key in self._forgotten and self._remote.state(key) is not None:
            self._recall(key)

    def _recall(self, key: str) -> None:
        self._forgotten.remove(key)
        self._journal.note(_FORGOTTEN, key, None)
        if post := self._put_away.pop(key, None):
            self.posts[key] = post
            self._changed(key)

    def _on_plan(self, message: Message) -> None:
        if (heard := self._remote.sender(message)) is None:
            return
        key = heard.name.lower()
        try:
            seal = self._remote.vouch(heard, message)
        except Disbelieved:
            if self._remote.state(key) is not None:
                return
            seal = None  # it gives the station a place for its alarm. No sealed state is ever shown on it
        if key in self._forgotten and message.payload and not message.retained:
            self._recall(key)
        posts = self._put_away if key in self._forgotten else self.posts
        if not message.payload:  # its retained plan was deleted: the station has been taken away for good
            if key not in self.listed:
                posts.pop(key, None)
        elif (plan := self._read(key, message.payload)) and (key in posts or len(posts) < MAX_STATIONS):
            post = posts[key] = posts.get(key) or Post(plan, self._remote)
            post.plan, post.plan_run = plan, seal.run if seal else ""
        self._changed(key)

    def _read(self, key: str, payload: bytes) -> Plan | None:
        try:
            plan = read_plan(payload)
            if plan.name.lower() != key:
                raise Junk(f"it is the plan of {plan.name}")
        except Junk as junk:
            self._journal.event(OFFICE, "link", f"the plan of {quoted(key)} was ignored: {junk.why}")
            return None
        return plan
