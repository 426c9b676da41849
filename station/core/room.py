"""A schematic at work. Every vital decision is the network's; this only feeds and reads it.

It knows no plan, no circuit and no relay's name, so it works a schematic from a record as it works today's.
"""

from collections import deque
from collections.abc import Callable, Iterable, Mapping
from itertools import compress
from types import MappingProxyType
from typing import Any, NamedTuple, Self

from station.core.events import Event, Observer
from station.core.schematic import Action, Schematic
from station.core.state import look_up, read_state, show_safe_state
from station.core.stopwatch import Stopwatch
from station.relays.explain import Explainer
from station.relays.expr import TRUE, closed
from station.relays.rack import MOST_SCANS, Rack, Unsettled, gather
from station.text import find_name

MAX_EVENTS = 20_000  # not yet taken; the oldest give way
NO_CHANGES: Mapping[str, bool] = MappingProxyType({})


class Reply(NamedTuple):
    accepted: bool
    reason: str = ""


class RelayRoom:
    """Times are milliseconds on any clock that never goes back. `kept` is what `kept` held before a restart."""

    def __init__(self, schematic: Schematic, kept: Iterable[str] = ()) -> None:
        self.schematic, kept = schematic, set(kept)
        self.revision = 0  # goes up whenever the state may have changed
        self.breach: str | None = None  # the first cause; only a restart clears it
        self._rack = rack = Rack(schematic.network)
        index, outputs = schematic.network.index, schematic.outputs.values()
        self._inputs = {name: index[terminal.relay] for name, terminal in schematic.inputs.items()}
        for name, terminal in schematic.inputs.items():
            rack.feed(self._inputs[name], terminal.restrictive)
        self._foreign_kept = kept - schematic.kept.keys()
        self._keeps = {name: (index[name], index[latch]) for name, latch in schematic.kept.items()}
        for name in schematic.kept.keys() & kept:
            rack.feed(index[schematic.kept[name]], True)
        self._claims = {index[relay] for relay in schematic.claims}
        self._outputs = gather([index[output.relay] for output in outputs])
        self.output_names = (*schematic.outputs, schematic.alarm_lamp)
        self._flashing = [(position, output.flasher) for position, output in enumerate(outputs) if output.flasher]
        self._flashers = gather([index[flasher.relay] for _, flasher in self._flashing])
        self._alarm_relays = gather([index[relay] for relay in schematic.alarms])
        self._alarms: dict[str, str] = {}  # raised from outside the network
        self._observer = Observer(schematic, rack)
        self._stopwatch = Stopwatch(schematic.crossings, rack.is_up)
        self._events: deque[Event] = deque(maxlen=MAX_EVENTS)
        self._now_ms = 0
        self._started = False

    def is_up(self, relay: str) -> bool:
        return self._rack.is_up(self.schematic.former_names.get(relay, relay))

    @property
    def kept(self) -> frozenset[str]:
        """Names that this plant lacks are carried along, so that going back to an earlier file loses none."""
        up = self._rack.up
        return frozenset(self._foreign_kept.union(name for name, (a, b) in self._keeps.items() if up[a] or up[b]))

    def scan(
        self, now_ms: int, changes: Mapping[str, bool] = NO_CHANGES, write: Callable[[], None] | None = None
    ) -> None:
        """Takes in the inputs that have changed, runs the timers that are due, and settles.

        `write` is called as soon as new outputs are decided and checked, ahead of the events, which can wait.
        """
        self._now_ms = now_ms
        up, changed = self._rack.up, set()
        for name, value in changes.items():
            if up[self._inputs[name]] != value:
                self._rack.feed(self._inputs[name], bool(value))
                changed.add(name)
                self._events.append(Event(now_ms, "input", name, "on" if value else "off"))
        was_started, self._started = self._started, True
        if changed or not was_started or min(self._rack.due_ms.values(), default=now_ms + 1) <= now_ms:
            self._settle(write)
        if not was_started:
            for latch in self.schematic.recalls:
                self._rack.feed(self.schematic.network.index[latch], False)
        elif (code := self.schematic.code) and code.button in changed and code.key not in changed:
            # A button that is stuck down at start, or is pressed as the key turns, gives no code (rule 23).
            pressed = up[self._inputs[code.button]] and up[self._inputs[code.key]]
            for control, wanted in code.controls if pressed else ():
                if closed(wanted, self.is_up):  # each is judged before the next is read
                    self.operate(now_ms, control, "local")

    def operate(self, now_ms: int, control: str, source: str) -> Reply:
        """Gives a control by its exact name. It acts now, or is refused with the reason (rule 3)."""
        self.scan(now_ms)
        if (action := self.schematic.controls.get(control)) is None:
            return self._refuse(control, source, "this station has no such control")
        if reason := self._lacks_authority(control, action, source):
            return self._refuse(control, source, reason)
        position = self.schematic.network.index
        if action.sets:
            self._rack.feed(position[action.sets[0]], action.sets[1])
        else:
            self._rack.feed(position[control], True)
            self._scan_once()
            self._rack.feed(position[control], False)
            if not self.is_up(action.accepted):
                self._settle()
                return self._refuse(control, source, self._explainer().why_open(action.permit))
        self._events.append(Event(now_ms, "control", control, source))
        for key in action.clears:
            self.alarm(now_ms, key, None)
        self._settle()
        return Reply(True)

    def _lacks_authority(self, control: str, action: Action, source: str) -> str:
        local = self.is_up(self.schematic.local)
        if action.restrictive:
            return ""
        if self.breach:
            return f"the station is latched safe until it is restarted: {self.breach}"
        if source.partition(" ")[0] != "local":
            if action.sealed:
                return f"`{control}` can be given only at the station itself"
            return "the station is in local control" if local else ""
        if action.barred and closed(action.barred.when, self.is_up):
            return action.barred.text
        return "" if local or action.sealed else "the office has control; take it with `local on`"

    def _refuse(self, text: str, source: str, reason: str) -> Reply:
        reason = reason or f"the circuit for `{text}` is open"
        self._events.append(Event(self._now_ms, "refusal", text, source, reason))
        return Reply(False, reason)

    def _scan_once(self) -> bool:
        try:
            again = self._rack.scan(self._now_ms)
        except Unsettled as relays:
            self._latch(f"the network does not settle: {relays}")
            return False
        if not self._claims.isdisjoint(self._rack.moved):  # a claim's relay is down until it is broken
            for relay, breach in self.schematic.claims.items():
                if self.is_up(relay):
                    self._latch(breach)
        return again

    def _settle(self, write: Callable[[], None] | None = None) -> None:
        if all(self._scan_once() for _ in range(MOST_SCANS)):
            self._latch("the network does not settle")
        self.revision += 1
        if write:
            write()
        events = self._observer.events(self._now_ms)
        self._events.extend(e for e in events if not (self.breach and e.kind in ("output", "signal")))
        for crossing, warning_s, detail, alarms in self._stopwatch.arrivals(self._now_ms):
            self._events.append(Event(self._now_ms, "warning-time", crossing, str(warning_s), detail))
            for key, text in alarms.items():
                self.alarm(self._now_ms, key, text)

    def _latch(self, cause: str) -> None:
        if self.breach is None:
            self.breach = cause
            self._events.append(Event(self._now_ms, "breach", "breach", "latched", cause))
            self.alarm(self._now_ms, "breach", f"latched safe: {cause}")

    def alarm(self, now_ms: int, key: str, text: str | None) -> None:
        """Raises an alarm from outside the network, or with None clears it."""
        if (before := self._alarms.get(key)) == text:
            return
        if text is None:
            del self._alarms[key]
        else:
            self._alarms[key] = text
        self.revision += 1
        self._events.append(Event(now_ms, "alarm", key, "cleared" if text is None else "raised", text or before or ""))

    def outputs(self, now_ms: int) -> dict[str, bool]:
        return dict(zip(self.output_names, self.levels(now_ms), strict=True))

    def levels(self, now_ms: int) -> list[bool]:
        """The outputs, in the order of `output_names`."""
        up = self._rack.up
        if self.breach or not self._started:
            levels = [output.safe for output in self.schematic.outputs.values()]
        else:
            levels = list(self._outputs(up))
            for position, flasher in compress(self._flashing, self._flashers(up)):
                # Read from the clock, not counted out by timers, so that it cannot drift (rule 21).
                if now_ms // flasher.half_ms % 2 == flasher.phase:
                    levels[position] = True
        levels.append(bool(self._alarms) or True in self._alarm_relays(up))
        return levels

    def next_due_ms(self, now_ms: int, flashers: bool = True) -> int | None:
        """When a timer next runs out or a flashing lamp next changes."""
        times = list(self._rack.due_ms.values())
        for _, flasher in compress(self._flashing, self._flashers(self._rack.up)) if flashers else ():
            times.append((now_ms // flasher.half_ms + 1) * flasher.half_ms)
        return min(times, default=None)

    def state(self) -> dict[str, Any]:
        schematic = self.schematic
        state = read_state(schematic, self._rack, self._now_ms)
        state["alarms"] = dict(compress(schematic.alarms.values(), self._alarm_relays(self._rack.up))) | self._alarms
        state["out_of_service"] = sorted(
            schematic.out_of_service[n] for n in self.kept & schematic.out_of_service.keys()
        )
        for name, crossing in state["crossings"].items():
            crossing["last_warning_s"] = self._stopwatch.last_warning_s.get(name)
        state["breach"] = self.breach
        if self.breach:
            show_safe_state(schematic, state)
        return state

    def take_events(self) -> list[Event]:
        events = list(self._events)
        self._events.clear()
        return events

    def explain(self, name: str, brief: bool = False) -> list[str]:
        """Why a signal, switch, track, crossing, block or relay is as it is, down to the inputs.

        With `brief`, only the reason and the remedy.
        """
        schematic, network, explainer = self.schematic, self.schematic.network, self._explainer()
        hidden = set(schematic.watcher)
        relays = (relay for relay in network.names if relay not in hidden)
        name = find_name(
            name, [*schematic.subjects, *relays, *schematic.former_names], "signal, switch, track or relay"
        )
        name = schematic.former_names.get(name, name)
        lines = [f"the station is latched safe: {self.breach}"] if self.breach else []
        for headline in schematic.headlines.get(name, ()):
            if closed(headline.when, self.is_up):
                value = look_up(self.state(), headline.value) if headline.value else ""
                coil = network.by_name[headline.why_down].coil if headline.why_down else TRUE
                reason = explainer.why_open(coil)
                lines.append(f"{headline.text}{value}{reason or headline.otherwise}")
                if brief and (remedy := explainer.remedy(coil) if reason else headline.remedy):
                    lines.append(remedy)
        tree = explainer.tree([*schematic.subjects.get(name, ()), *[name] * (name in network.index)])
        if not brief or name in network.index:  # whoever names a relay wants its contacts
            return lines + tree
        return lines if name in schematic.headlines else lines + [line for line in tree if not line.startswith(" ")]

    def _explainer(self) -> Explainer:
        return Explainer(self._rack, self.schematic.book, self._now_ms)

    def snapshot(self) -> dict[str, Any]:
        """Everything that decides what happens next, fit for JSON."""
        return {
            "now_ms": self._now_ms,
            "started": self._started,
            "breach": self.breach,
            "alarms": dict(self._alarms),
            "kept": sorted(self.kept),
            "rack": self._rack.snapshot(),
            "stopwatch": self._stopwatch.snapshot(),
        }

    def resume(self, snapshot: Mapping[str, Any]) -> Self:
        """Takes up a snapshot of the same schematic. The room must have been made with the snapshot's `kept`."""
        self._now_ms, self._started = snapshot["now_ms"], snapshot["started"]
        self.breach, self._alarms = snapshot["breach"], dict(snapshot["alarms"])
        self._rack.restore(snapshot["rack"])
        self._stopwatch.restore(snapshot["stopwatch"])
        self._observer = Observer(self.schematic, self._rack)
        return self
