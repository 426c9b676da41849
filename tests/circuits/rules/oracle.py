"""A second opinion on the rules, from the published state alone. It shares nothing with the circuits or claims."""

from collections import Counter


class Oracle:
    def __init__(self, plant):
        self.plant, self.seen = plant, Counter()
        self.occupied_until_ms = dict.fromkeys(plant.tracks, -(10**9))
        self.last, self.last_ms = None, 0
        self.restarted(-(10**9))

    def restarted(self, now_ms):
        self.ready_ms = now_ms + max(self.plant.timing.release_ms, *(s.release_ms for s in self.plant.signals.values()))
        self.shown = {}  # signal: its route
        self.timed = {}  # signal: (route, until): taken away from a train that has not entered
        self.entered = {}  # signal: route, while a train stands on its first track

    def look(self, now_ms, state):
        loss_ms = self.plant.timing.loss_of_shunt_ms
        self.shunt_lost = {track for track, until_ms in self.occupied_until_ms.items() if now_ms - until_ms < loss_ms}
        for track in self.plant.tracks:
            if "occupied" in (state["tracks"][track], self.last and self.last["tracks"][track]):
                self.occupied_until_ms[track] = now_ms
        self.now_ms, self.state = now_ms, state
        self.follow_dropped_signals()
        self.shown = {name: self.route_of(name) for name, aspect in state["signals"].items() if aspect != "stop"}
        for name, route in self.shown.items():
            self.check_proceed(name, route)
        for name, switch in state["switches"].items():
            if self.last and switch["motor"] not in ("off", self.last["switches"][name]["motor"]):
                self.check_stroke(name)
        self.last = state

    def counts_as_clear(self, track):
        since_ms = self.now_ms - self.occupied_until_ms[track]
        return self.state["tracks"][track] == "clear" and since_ms >= self.plant.timing.loss_of_shunt_ms

    def route_of(self, name):
        switches = self.state["switches"]
        routes = [r for r in self.plant.routes if r.signal == name]
        routes = [r for r in routes if all(switches[s]["position"] == lie for s, lie in r.switches.items())]
        assert routes, f"{name} shows proceed over no lined route"
        return routes[0]

    def follow_dropped_signals(self):
        tracks = self.state["tracks"]
        for name, route in self.shown.items():
            signal = self.plant.signals[name]
            if self.state["signals"][name] != "stop":
                continue
            approach = self.plant.approaches[name]
            if not approach or not all(map(self.counts_as_clear, approach)):
                self.timed[name] = route, self.now_ms + signal.release_ms
                self.seen["approach locking"] += 1
            first = route.tracks[0]
            # Rule 13: with nothing approaching, a shunt that comes back under a call-on is no train passing.
            could_be_a_train = name in self.timed or first not in self.shunt_lost
            if tracks[first] == "occupied" and self.last["tracks"][first] == "clear" and could_be_a_train:
                self.entered[name] = route
                self.seen["route locking"] += 1
        self.entered = {n: r for n, r in self.entered.items() if tracks[r.tracks[0]] == "occupied" and r.tracks[1:]}
        self.timed = {
            name: (route, until_ms)
            for name, (route, until_ms) in self.timed.items()
            if self.now_ms < until_ms
            and self.state["signals"][name] == "stop"
            and not (route.tracks[1:] and all(tracks[track] == "occupied" for track in route.tracks[1:2]))
        }

    def held(self):
        return [*self.shown.items(), *self.entered.items(), *((name, route) for name, (route, _) in self.timed.items())]

    def check_proceed(self, name, route):
        aspect = self.state["signals"][name]
        self.seen[aspect] += 1
        assert self.now_ms >= self.ready_ms, f"{name} cleared in the start-up time"
        must_be_clear = list(route.tracks)
        while aspect == "restricting" and must_be_clear and len(self.plant.graph.ways[must_be_clear[-1]]) == 1:
            must_be_clear.pop()
        for track in must_be_clear:
            assert self.counts_as_clear(track), f"{name} shows {aspect} over {track}, which is not clear"
        for switch in route.switches:
            assert self.state["switches"][switch]["locked"], f"{name} shows {aspect} over {switch}, which is free"
        for other, theirs in self.held():
            shared = set(route.tracks if theirs.ends[0].side != route.ends[0].side else must_be_clear) & set(
                theirs.tracks
            )
            assert other == name or not shared, f"{name} shows {aspect} into the route of {other}"

    def check_stroke(self, name):
        self.seen["stroke"] += 1
        assert self.now_ms >= self.ready_ms, f"{name} moved in the start-up time"
        for track in self.plant.switches[name].tracks:
            assert self.counts_as_clear(track), f"{name} moved when {track} was not clear"
            for signal, route in self.held():
                assert track not in route.tracks, f"{name} moved in the route of {signal}"
