"""Interlockings and their railway, joined up and run on virtual time.

Time jumps from one due event to the next, so an idle hour costs nothing.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from station.core import Event, Interlocking, Logic, Reply
from station.errors import UserError
from station.sim.dispatcher import Dispatcher
from station.sim.railway.railway import Railway

NEVER_MS = 2**62
MOST_ROUNDS = 1000  # of stations and railway answering each other within one instant


class Post:
    """One station's controller."""

    def __init__(self, world: "World", logic: Logic) -> None:
        self.world, self.logic, self.name = world, logic, logic.plant.name
        self.field = world.railway.fields[self.name]
        self.il = Interlocking(logic)
        self.powered, self.started = True, False
        self.due_ms = NEVER_MS
        self.flashing: set[str] = set()
        self._state: dict[str, Any] = {}
        self._state_ms = 0

    def state(self) -> dict[str, Any]:
        """It is read afresh only if a relay has moved or a time is running down."""
        now_ms = self.world.now_ms
        if self.powered and self.started and now_ms < self.due_ms:
            self.il.scan(now_ms)  # nothing is due: this only tells it the time
        if not self._state or (self._state["time_running"] and self._state_ms != now_ms):
            self._state, self._state_ms = self.il.state(), now_ms
        return self._state

    def output(self, name: str) -> str:
        if name in self.flashing and not self.il.breach:
            return "flashing"
        return "on" if self.il.outputs(self.world.now_ms)[name] else "off"

    def scan(self, changes: Mapping[str, bool]) -> list[Event]:
        self.il.scan(self.world.now_ms, changes if self.started else self.field.inputs)
        return self.drive()

    def drive(self) -> list[Event]:
        """Passes what the interlocking has just done on to the railway. A flashing lamp counts as lit."""
        now_ms, events = self.world.now_ms, self.il.take_events()
        self._state = {}
        outputs: dict[str, bool] = {}
        aspects: dict[str, str] = {}
        if self.field.roads and (not self.started or any(event.kind == "alarm" for event in events)):
            for name, crossing in self.il.state()["crossings"].items():
                self.field.roads[name].flagged = crossing.get("cut_out", False)
        if not self.started or self.il.breach:
            outputs, aspects, self.started = (
                dict(self.il.outputs(now_ms)),
                dict(self.state()["signals"]),
                True,
            )
        for event in () if self.il.breach else events:
            if event.kind == "output":
                outputs[event.name] = event.value != "off"
                (self.flashing.add if event.value == "flashing" else self.flashing.discard)(event.name)
            elif event.kind == "signal":
                aspects[event.name] = event.value
        if outputs or aspects:
            self.world.railway.drive(now_ms, self.name, outputs, aspects)
        due_ms = self.il.next_due_ms(now_ms, flashers=False)
        self.due_ms = NEVER_MS if due_ms is None else due_ms
        return events


class World:
    def __init__(self, logics: Sequence[Logic], wire_every_line: bool = True) -> None:
        """The controllers have just been switched on, at time 0."""
        self.railway = Railway(logics, wire_every_line)
        self.posts = {logic.plant.name: Post(self, logic) for logic in logics}
        self.now_ms = self.due_ms = 0
        self.dispatcher: Dispatcher | None = None  # on duty from the first train that is given to it
        self.reply: Reply | None = None  # to the last control
        self.on_scan: Callable[[Post, list[Event]], None] = lambda post, events: None
        self.on_settled: Callable[[], None] = lambda: None

    def come_to_rest(self) -> None:
        """Runs out the start-up time, and whatever else a start holds up. Tracks between sensors are reset."""
        plants = [post.logic.plant for post in self.posts.values()]
        waits_ms = [plant.start_up_ms for plant in plants]
        for plant in plants:
            waits_ms += [switch.motor.recharge_ms for switch in plant.switches.values()]
            gates_ms = [c.gate_delay_ms + 2 * c.gate_travel_ms for c in plant.crossings.values() if c.gates]
            waits_ms.append(plant.timing.loss_of_shunt_ms + max(gates_ms, default=0))
        for plant in (plant for plant in plants if any(map(plant.counted, plant.tracks))):
            self.settle()
            self.control(plant.name, "reset all")
            self.reply = None
        self.run_until(max(waits_ms))

    def power_off(self, station: str) -> None:
        """It stays dead until `restart`."""
        post = self.posts[station]
        post.powered, post.due_ms = False, NEVER_MS
        self.railway.power_off(self.now_ms, station)

    def restart(self, station: str) -> None:
        """Its first scan comes at the next `settle`, with the inputs as they then are."""
        self.power_off(station)
        post = self.posts[station]
        post.il = Interlocking(post.logic, kept=post.il.kept)
        post.powered, post.started = True, False
        post.flashing.clear()

    def control(self, station: str, text: str, source: str = "office") -> Reply:
        """Neither the railway nor a neighbour answers it until the next `settle`."""
        post = self.posts[station]
        self.reply = post.il.control(self.now_ms, text, source)
        self.on_scan(post, post.drive())
        return self.reply

    def settle(self) -> None:
        """Scans every station that has news, until none has."""
        now_ms, railway = self.now_ms, self.railway
        for _ in range(MOST_ROUNDS):
            railway.advance(now_ms)
            self._hear_crews()
            changes = railway.take_changes()
            woken = [
                post
                for post in self.posts.values()
                if post.powered and (post.due_ms <= now_ms or post.name in changes or not post.started)
            ]
            if not woken:
                break
            for post in woken:
                self.on_scan(post, post.scan(changes.get(post.name, {})))
        else:
            names = ", ".join(post.name for post in woken)
            raise UserError(f"The outputs and inputs of {names} keep changing each other. Add a time delay.")
        railway_ms = railway.next_due_ms()
        self.due_ms = min(NEVER_MS if railway_ms is None else railway_ms, *(p.due_ms for p in self.posts.values()))
        self.on_settled()

    def _hear_crews(self) -> None:
        reply = self.reply
        for station, text in self.railway.take_controls():
            if (post := self.posts[station]).powered and post.started:
                self.control(station, text, post.state()["mode"])
        self.reply = reply

    def run_until(self, end_ms: int) -> None:
        self.settle()
        while self.due_ms <= end_ms:
            self.now_ms = self.due_ms
            self.settle()
        self.now_ms = end_ms
