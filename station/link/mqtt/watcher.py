"""Tells, a line at a time, what changes at the stations on a broker."""

import asyncio
import time
from collections.abc import Callable

from station.errors import suggest
from station.link.mqtt.client import Remote
from station.link.mqtt.facts import facts
from station.link.mqtt.heard import Doubt

UNHEARD_S = 3


class Watcher:
    """`tell(station, line)`. With no names it watches every station."""

    def __init__(self, remote: Remote, names: set[str], tell: Callable[[str, str], None]) -> None:
        self._remote, self._names, self._tell = remote, {name.lower() for name in names}, tell
        self._told: dict[str, dict[str, str] | None] = {}
        self._doubted: dict[str, set[Doubt]] = {}
        remote.on_change.append(self._look)

    async def run(self) -> None:
        connected_s = 0
        while True:  # silence brings no message
            await asyncio.sleep(1)
            connected_s = connected_s + 1 if self._remote.connection.connected else 0
            if connected_s == UNHEARD_S:
                self._tell_of_unheard()
            for heard in list(self._remote.stations.values()):
                self._look(heard.name)

    def _tell_of_unheard(self) -> None:
        """A misspelt name or prefix would otherwise look just like a quiet railway."""
        stations, prefix = self._remote.stations, self._remote.settings.prefix
        known = [heard.name for heard in stations.values()]
        for name in sorted(self._names - stations.keys()):
            self._tell(name, f"has not been heard of under {prefix}/. {suggest(name, known, 'Still listening.')}")
        if not self._names and not stations:
            self._tell("no station", f"has been heard of under {prefix}/. Still listening.")

    def _look(self, name: str) -> None:
        if self._names and name.lower() not in self._names:
            return
        heard = self._remote.stations[name.lower()]
        doubts = heard.doubts(time.monotonic())
        for doubt in doubts.keys() - self._doubted.get(name.lower(), set()):
            self._tell(name, doubts[doubt])
        self._doubted[name.lower()] = set(doubts)
        state, before = self._remote.state(name), self._told.get(name.lower())
        if state is None:
            offline = heard.online is False
            if before is not None or (offline and name.lower() not in self._told):
                self._told[name.lower()] = None
                self._tell(name, "offline" if offline else f"{'' if doubts else 'silent: '}its state is unknown")
            return
        self._told[name.lower()] = now = facts(state)
        if before is None:
            self._tell(name, "online")
        for thing, words in now.items():
            if (before or {}).get(thing) != words:
                self._tell(name, f"{thing}: {words}")
        for thing in before or ():
            if thing not in now:
                self._tell(name, f"{thing}: cleared")
