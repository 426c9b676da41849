"""One station's interlocking at work. Every vital decision is the network's; this only feeds and reads it."""

from collections import deque
from collections.abc import Callable, Iterable, Mapping
from itertools import compress
from types import MappingProxyType
from typing import Any, NamedTuple

from station.circuits.holds import BLOCKED
from station.circuits.panel import CODE, KEY, LOCAL
from station.circuits.sheet import Control, Lever
from station.core.controls import parse_control
from station.core.events import Event, Observer
from station.core.levers import coded_controls
from station.core.logic import Logic
from station.core.state import read_state, show_safe_state
from station.core.stopwatch import Stopwatch, alarm_keys
from station.errors import WordingError
from station.relays.explain import Explainer
from station.relays.rack import MOST_SCANS, Rack, Unsettled, gather
from station.text import find_name

MAX_EVENTS = 20_000  # not yet taken; the oldest give way
_NO_CHANGES: Mapping[str, bool] = MappingProxyType({})


class Reply(NamedTuple):
    accepted: bool
    reason: str = ""


class Interlocking:
    """Times are milliseconds on any clock that never goes back. `kept` is what `kept` held before a restart."""

    def __init__(self, logic: Logic, kept: Iterable[str] = ()) -> None:
        self.logic, kept = logic, set(kept)
        self.revision = 0  # goes up whenever the state may have changed
        self.breach: str | None = None  # the first cause; only a restart clears it
        self._rack = rack = Rack(logic.network)
        index, sheet = logic.network.index, logic.sheet
        self._inputs = {name: index[relay] for name, relay in sheet.input_relays.items()}
        for name, terminal in logic.inputs.items():
            rack.feed(self._inputs[name], terminal.restrictive)
        latches = {**{name: name for name, keeps in sheet.latches.items() if keeps}, **sheet.kept_sticks}
        self._foreign_kept = kept - latches.keys()
        self._keeps = {name: (index[name], index[latch]) for name, latch in latches.items()}
        for name in latches.keys() & kept:
            rack.feed(index[latches[name]], True)
        self._claims = {index[claim.relay] for claim in logic.watch.claims}
        self._outputs = gather([index[relay] for relay in sheet.output_relays.values()])
        self.output_names = (*sheet.output_relays, logic.alarm_lamp)
        self._flashing = [(self.output_names.index(name), flashing) for name, flashing in sheet.flashing.items()]
        self._flashers = gather([index[flashing.relay] for flashing in sheet.flashing.values()])
        self._alarm_relays = gather([index[relay] for relay in sheet.alarms])
        self._alarms: dict[str, str] = {}  # raised from outside the network
        self._observer = Observer(logic, rack)
        self._stopwatch = Stopwatch(logic.plant, rack.is_up)
        self._events: deque[Event] = deque(maxlen=MAX_EVENTS)
        self._now_ms = 0
        self._started = False

    def is_up(self, relay: str) -> bool:
        return self._rack.is_up(relay)

    @property
    def kept(self) -> frozenset[str]:
        """Names that this plant lacks are carried along, so that going back to an earlier file loses none."""
        up = self._rack.up
        return frozenset(self._foreign_kept.union(name for name, (a, b) in self._keeps.items() if up[a] or up[b]))

    def scan(
        self, now_ms: int, changes: Mapping[str, bool] = _NO_CHANGES, write: Callable[[], None] | None = None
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
            for latch in self.logic.sheet.kept_sticks.values():
                self._rack.feed(self.logic.network.index[latch], False)
        # A button that is stuck down at start, or is pressed as the key turns, gives no code (rule 23).
        if CODE in changed and was_started and KEY not in changed and self.is_up(CODE) and self.is_up(KEY):
            for control in coded_controls(self.logic, self.is_up):
                self.control(now_ms, str(control), "local")

    def control(self, now_ms: int, text: str, source: str = "office") -> Reply:
        """Acts now, or is refused with the reason (rule 3). `source` is "office" or "local"."""
        self.scan(now_ms)
        try:
            control = parse_control(self.logic, text)
        except WordingError as error:
            return self._refuse(text[:200], source, str(error))
        lever = self.logic.sheet.levers[control]
        if reason := self._lacks_authority(control, lever, source):
            return self._refuse(str(control), source, reason)
        event, position = Event(now_ms, "control", str(control), source), self.logic.network.index
        if lever.sets:
            self._rack.feed(position[lever.sets[0]], lever.sets[1])
        else:
            self._rack.feed(position[str(control)], True)
            self._scan_once()
            self._rack.feed(position[str(control)], False)
            if not self.is_up(lever.accepted):
                self._settle()
                return self._refuse(str(control), source, self._explainer().why_open(lever.permit))
        self._events.append(event)
        if control.verb == "reset":
            for key in alarm_keys(control.name):
                self.alarm(now_ms, key, None)
        self._settle()
        return Reply(True)

    def _lacks_authority(self, control: Control, lever: Lever, source: str) -> str:
        local = self.is_up(LOCAL.name)
        if control.restrictive:
            return ""
        if self.breach:
            return f"the station is latched safe until it is restarted: {self.breach}"
        if source != "local":
            if lever.sealed:
                return f"`{control}` can be given only at the station itself"
            return "the station is in local control" if local else ""
        if control == Control("local", "", "off") and self.logic.plant.panel and self.is_up(KEY):
            return "the panel's key is turned to local control"
        return "" if local or lever.sealed else "the office has control; take it with `local on`"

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
            for claim in self.logic.watch.claims:
                if self.is_up(claim.relay):
                    self._latch(claim.breach)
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
            levels = [self.logic.outputs[name].safe for name in self.logic.sheet.output_relays]
        else:
            levels = list(self._outputs(up))
            for position, flashing in compress(self._flashing, self._flashers(up)):
                # Read from the clock, not counted out by timers, so that it cannot drift (rule 21).
                if now_ms // flashing.half_ms % 2 == flashing.phase:
                    levels[position] = True
        levels.append(bool(self._alarms) or True in self._alarm_relays(up))
        return levels

    def next_due_ms(self, now_ms: int, flashers: bool = True) -> int | None:
        """When a timer next runs out or a flashing lamp next changes."""
        times = list(self._rack.due_ms.values())
        for _, flashing in compress(self._flashing, self._flashers(self._rack.up)) if flashers else ():
            times.append((now_ms // flashing.half_ms + 1) * flashing.half_ms)
        return min(times, default=None)

    def state(self) -> dict[str, Any]:
        state = read_state(self.logic, self._rack, self._now_ms)
        alarms = self.logic.sheet.alarms.items()
        state["alarms"] = {relay.removeprefix("alarm:"): text for relay, text in alarms if self.is_up(relay)}
        state["alarms"].update(self._alarms)
        blocked = (name for name in self.kept - self._foreign_kept if name.endswith(BLOCKED))
        state["out_of_service"] = sorted(name.removesuffix(BLOCKED) for name in blocked)
        for name, crossing in state["crossings"].items():
            crossing["last_warning_s"] = self._stopwatch.last_warning_s.get(name)
        state["breach"] = self.breach
        if self.breach:
            show_safe_state(self.logic, state)
        return state

    def take_events(self) -> list[Event]:
        events = list(self._events)
        self._events.clear()
        return events

    def explain(self, name: str) -> list[str]:
        """Why a signal, switch, track, crossing, block or relay is as it is, down to the inputs."""
        logic, explainer = self.logic, self._explainer()
        relays = (relay for relay in logic.network.names if not relay.startswith("check:"))
        name = find_name(name, [*logic.sheet.subjects, *relays], "signal, switch, track or relay")
        lines = [f"the station is latched safe: {self.breach}"] if self.breach else []
        if name in logic.plant.signals and not self.is_up(f"{name}.HR"):
            circuit = f"{name}.HR" if logic.plant.signals[name].automatic else f"{name}.Z"
            reason = explainer.why_open(logic.network.by_name[circuit].coil)
            lines.append(f"{name} is at stop: {reason or 'it has not been cleared'}")
        elif name in logic.plant.signals:
            lines.append(f"{name} shows {self.state()['signals'][name]}")
        if name in logic.plant.switches and self.is_up(f"{name}.LR"):
            lines.append(f"switch {name} is free")
        elif name in logic.plant.switches:
            lines.append(f"switch {name} is locked: {explainer.why_open(logic.network.by_name[f'{name}.LR'].coil)}")
        return lines + explainer.tree(logic.sheet.subjects.get(name, []) + [name] * (name in logic.network.index))

    def _explainer(self) -> Explainer:
        return Explainer(self._rack, self.logic.sheet.book, self._now_ms)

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

    @classmethod
    def restore(cls, logic: Logic, snapshot: Mapping[str, Any]) -> "Interlocking":
        """The snapshot must come from logic with the same checksum."""
        restored = cls(logic, snapshot["kept"])
        restored._now_ms, restored._started = snapshot["now_ms"], snapshot["started"]
        restored.breach, restored._alarms = snapshot["breach"], dict(snapshot["alarms"])
        restored._rack.restore(snapshot["rack"])
        restored._stopwatch.restore(snapshot["stopwatch"])
        restored._observer = Observer(logic, restored._rack)
        return restored
