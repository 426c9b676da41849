"""Train crews. They come on, stop, set back and work the hand switches; and they trust the signals and the locks."""

from collections.abc import Iterator
from functools import partial
from itertools import count

from station.plan.graph import OTHER, End, Position
from station.sim.hunt.actor import Actor
from station.sim.hunt.stage import DETECTION, Move, Stage
from station.sim.hunt.stock import Stock
from station.sim.hunt.trial import Trial
from station.sim.hunt.umpire import bound_for, fouling_tracks
from station.sim.railway.field import Field
from station.sim.railway.trains import Train

_MOST_TRAINS = 8


class Crews(Actor):
    def begin(self, trial: Trial) -> None:
        self._stock: Stock = trial.stock
        self._numbers = count(1)
        self._edges = [(field, end) for field in self.fields for end in entrances(field)]
        signalled = [(field, end) for field, end in self._edges if _meets_a_signal(field, end)]
        anywhere = signalled + [(field, end) for field in self.fields for end in _berths(field)]
        chosen = self.random.choice((self._edges, signalled, anywhere)) or anywhere or self._edges
        # From one entrance trains follow each other; from many, they mostly wait for each other.
        self._entrances = self.random.sample(chosen, min(len(chosen), self.random.choice((1, 2, 2, 3, 99))))
        signals = sum(len(field.plan.signals) for field in self.fields)
        self._most = min(_MOST_TRAINS, self.random.choice((1, 1, 2, 3)) + signals // 12)
        self._stops, self._reverses, self._tampers = (self.random.choice((0, 0.5, 1)) for _ in range(3))
        self._overruns, self._gives_up = self.appetite(), self.appetite()
        overlaps = any(signal.overlap for field in self.fields for signal in field.plan.signals.values())
        self._slides = self.random.choice((0, 0.5, 1)) if overlaps else 0
        self._left_alone: set[Train] = set()
        trial.on_entry.append(lambda train: self.later(0, self._entered, train))
        self.later(0, self._come_on)
        self.now_and_then(self.random.choice((0.3, 1, 3)), self._come_on)
        self.now_and_then(1, self._lose_patience)
        self.now_and_then(self._tampers / 3, self._visit_a_switch)

    def _come_on(self) -> None:
        if len(self.trains) < self._most and self._entrances:
            self._bring_on(*self.random.choice(self._entrances))

    def _send_another(self, train: Train) -> None:
        """At a train that stands, from behind or from ahead."""
        if len(self.trains) <= self._most and train not in self._left_alone:
            under = set(train.tracks)
            near = [(f, e) for f, e in self._edges if any((at.name, p.track) in under for at, p in f.path(e))]
            if near:
                self._bring_on(*self.random.choice(near))
                self._left_alone.update(self.trains)

    def _bring_on(self, field: Field, end: End) -> None:
        name, make_up = str(next(self._numbers)), self._stock.words(self.random.choice(self._stock.make_ups))
        words = self.stage.at(field, f"train {name} {end.side} at {end.track}{make_up}")
        if on_sight := not _plain_sailing(field, end):
            words += f"; train {name} creep"
        self.stage.make(Move("trains", ((0, words),), fair=partial(_may_come_on, field.name, end, on_sight)))

    def _entered(self, train: Train) -> None:
        pieces = list(self.ahead(train))
        on_road = any(p.end.track in c.islands for p in pieces[:1] for c in p.field.plan.crossings.values())
        if pieces and train.moving and self.random.random() < self._stops * (1 if on_road else 0.3):
            self.later(1000 * self.random.uniform(0, pieces[0].end_m) / train.speed_m_s, self._stop, train)
        if self._slides and pieces and _may_slide(train, self.stage) and self.random.random() < self._slides:
            self._order(train.name, "slide")
        if any(piece.end in piece.field.plan.graph.buffers for piece in pieces[:1]) and train.moving:
            self.later(1000 * pieces[0].end_m / train.speed_m_s + self.some_ms(self.pace_ms), self._turn_back, train)
        self._tamper_ahead(train)

    def _tamper_ahead(self, train: Train) -> None:
        for piece in list(self.ahead(train))[1:4]:
            for name, lie in piece.end.way.switches:
                if piece.field.plan.switches[name].kind != "power" and self.random.random() < self._tampers:
                    self.as_it_nears(train, piece.start_m, self._work, piece.field, name, OTHER[lie])

    def _order(self, name: str, order: str) -> bool:
        passes = order in ("overrun", "slide")
        needs = (("train", name), DETECTION) if passes else (("train", name),)
        move = Move("overruns" if passes else "orders", ((0, f"train {name} {order}"),), needs)
        rest_ms = 3 * self.pace_ms * passes
        made = self.stage.make(move._replace(fair=partial(_may_obey, name, order), rest_ms=rest_ms))
        if made and (train := self.stage.railway.traffic.find(name)):
            self._tamper_ahead(train)
        return made

    def _turn_back(self, train: Train) -> None:
        if train in self.trains and train.at_buffer:
            self._order(train.name, "reverse")

    def _stop(self, train: Train) -> None:
        if self._order(train.name, "stop"):
            longest_ms = max(field.plan.start_up_ms for field in self.fields)
            for_ms = self.random.choice((self.pace_ms / 2, self.pace_ms, longest_ms, longest_ms + 3 * self.pace_ms))
            self.later(self.random.uniform(0.7, 1.5) * for_ms, self._go_on, train)
            self.later(self.random.uniform(0, self.pace_ms / 3), self._send_another, train)

    def _go_on(self, train: Train) -> None:
        if not train.held or not (pieces := list(self.ahead(train))):
            return
        met = any(
            other is not train and (p.field, p.end.other) in other.ends for other in self.trains for p in pieces[:3]
        )
        sets_back = (met and not train.signalled) or self.random.random() < 0.5 * self._reverses
        if not any(self._order(train.name, order) for order in ("reverse", "go", "creep")[not sets_back :]):
            self.later(self.pace_ms, self._go_on, train)

    def _lose_patience(self) -> None:
        if standing := [train for train in self.trains if not train.moving and not train.held]:
            train, luck = self.random.choice(standing), self.random.random()
            if luck < self._overruns / 2:
                self._order(train.name, "overrun")
            elif luck > 1 - self._gives_up / 4 or train.at_buffer:
                self._order(train.name, "reverse")
            elif not train.on_sight:
                self._send_another(train)
            elif (pieces := list(self.ahead(train))) and len(pieces) == 1:
                field, ends = pieces[0].field.ahead(pieces[0].end)
                for name, lie in self.random.choice(ends).way.switches if ends else ():
                    if field.plan.switches[name].kind != "power" and field.points[name].lie != lie:
                        self._visit(field, name, lie)

    def _visit_a_switch(self) -> None:
        field = self.busy_field()
        if names := [name for name, switch in field.plan.switches.items() if switch.kind != "power"]:
            self._visit(field, self.random.choice(names), "reverse")

    def _visit(self, field: Field, name: str, toward: Position) -> None:
        """Asks for its lock, and tries it again once the lock's time may have run."""
        wait_ms = field.plan.start_up_ms + self.pace_ms
        self._work(field, name, toward, wait_ms + self.pace_ms)
        if field.plan.switches[name].lock:
            self.later(wait_ms, self._throw, field, name, toward)

    def _work(self, field: Field, name: str, toward: Position, asking_ms: int = 0) -> None:
        if lock := field.plan.switches[name].lock:
            ask, done = ("unlock {}", "lock {}") if lock.by_office else ("set {}.door on", "set {}.door off")
            steps = self.stage.spell(field, ask.format(name), asking_ms + self.some_ms(self.pace_ms), done.format(name))
            self.stage.make(Move("hand switches", steps, (("input", field.name, f"{name}.door"),)))
        self.later(0, self._throw, field, name, toward)

    def _throw(self, field: Field, name: str, toward: Position) -> None:
        if field.points[name].lie == toward:
            return
        step = 0, self.stage.at(field, f"hand {name} {toward}")
        made = self.stage.make(Move("hand switches", (step,), fair=partial(_may_throw, field.name, name)))
        if made != (toward == "normal"):  # it must be closed again, sooner or later
            self.later(self.random.uniform(0.5, 4) * self.pace_ms, self._throw, field, name, "normal")


def entrances(field: Field) -> list[End]:
    """From beyond the railway's ends, or put on at a buffer stop."""
    return [end for end in field.plan.graph.joints if not field.ahead(end.other)[1]]


def _berths(field: Field) -> list[End]:
    """Where stock is put on by hand: behind a signal or, if there is none, anywhere on a ring of plain track."""
    graph, islands = field.plan.graph, {track for c in field.plan.crossings.values() for track in c.islands}
    rings = (end for end in graph.joints if any(end in at.ahead(last)[1] for at, last in field.path(end)))
    plain = (end for end in graph.signal_after or rings if len(graph.ways[end.track]) == 1 and not end.way.switches)
    return [end for end in plain if end.track not in islands and not graph.at_edge(end.track)]


def _stretch(field: Field, end: End) -> Iterator[tuple[Field, End]]:
    """From this way up to the next signal, as the points lie."""
    for at, onward in ((field, end), *field.path(end)):
        yield at, onward
        if at.signal_after(onward):
            return


def _meets_a_signal(field: Field, end: End) -> bool:
    *_, (at, last) = _stretch(field, end)
    return at.signal_after(last) is not None


def _plain_sailing(field: Field, end: End) -> bool:
    """Whether there are no points, fouling ways or trains between here and a signal, or the railway's end."""
    *_, (at, last) = stretch = list(_stretch(field, end))
    stops_short = not at.signal_after(last) and any(onward.way.switches for onward in at.ahead(last)[1])
    in_the_way = (e.way.switches or e.way in f.plan.fouled_by or f.trains_on[e.track] for f, e in stretch)
    return not stops_short and not any(in_the_way)


def _may_come_on(station: str, end: End, on_sight: bool, stage: Stage) -> bool:
    field = stage.railway.fields[station]
    graph = field.plan.graph
    # Stock that is put on beside an occupied track would look like a train that had moved.
    clear = fouling_tracks(field, end) + ([] if graph.is_edge(end.other) else graph.beside(end.track))
    free = not bound_for(stage, field, end.track) and all(stage.counts_clear(field, track) for track in clear)
    return free and (on_sight or _plain_sailing(field, end))


def _worked_by_hand(field: Field, end: End) -> bool:
    """Whether a crew has, or may have, a switch in this way."""
    switches = [
        switch for switch in field.plan.switches.values() if switch.kind != "power" and end.track in switch.tracks
    ]
    return any(field.points[s.name].lie != "normal" or field.outputs.get(f"{s.name}.unlock") for s in switches)


def _may_obey(name: str, order: str, stage: Stage) -> bool:
    if (train := stage.railway.traffic.find(name)) is None:
        return False
    field, head = train.ends[-1]
    if order == "reverse":
        return train.wholly_on and not train.moving
    if order == "go":  # a crew that has stood by an open switch knows of it
        *_, (at, last) = stretch = list(_stretch(field, head))
        beyond, ends = at.ahead(last)
        stretch += [(beyond, end) for end in ends if not at.signal_after(last)]
        return not any(_worked_by_hand(*place) for place in stretch)
    if order == "slide":
        return _may_slide(train, stage)
    return order != "overrun" or _may_overrun(train, stage)


def _may_slide(train: Train, stage: Stage) -> bool:
    """Nothing keeps a crew, or a train that no signal has sent, out of an overlap."""
    field, head = train.ends[-1]
    overlap = field.plan.signals[signal].overlap if (signal := field.signal_after(head)) else ()
    ends = [end for track in overlap for end in field.plan.graph.ends(track)]
    there = {name for end in ends for track in fouling_tracks(field, end) for name in field.trains_on[track]}
    astray = any(_worked_by_hand(field, end) for end in ends) or any(stage.railway.trains[n].on_sight for n in there)
    return bool(overlap) and train.moving and train.signalled and not train.on_sight and not astray


def _may_overrun(train: Train, stage: Stage) -> bool:
    """A train that starts against a signal can be protected only on a road that is set and clear."""
    field, head = train.ends[-1]
    signal, first = field.signal_after(head), next(field.path(head), None)
    if train.moving or train.held or not signal or not first or field.aspects[signal] != "stop":
        return False
    if field.plan.signals[signal].automatic:  # it locks nothing, so nothing can be held for the train
        return False
    *_, (at, last) = stretch = list(_stretch(*first))
    in_blocks = {track for block in field.plan.blocks.values() for track in block.tracks}
    return (
        next(train.ahead(stage.world.now_ms)).end_m == 0
        and field.trains_on[head.track] == [train.name]
        and bool(at.signal_after(last) or not at.ahead(last)[1])
        and all(f is field and end.track not in in_blocks and not _worked_by_hand(f, end) for f, end in stretch)
        and all(stage.counts_clear(f, track) for f, end in stretch for track in fouling_tracks(f, end))
        and not any(bound_for(stage, f, end.track) for f, end in stretch)
    )


def _may_throw(station: str, name: str, stage: Stage) -> bool:
    """A crew looks for trains, unless an electric lock has done so. A lock is blind to its releasing track, though."""
    field = stage.railway.fields[station]
    switch = field.plan.switches[name]
    if any(field.trains_on[track] for track in switch.tracks):
        return False
    coming = [train for track in switch.tracks for train in bound_for(stage, field, track)]
    if switch.lock and field.points[name].lie == "normal":
        releasing = station, switch.lock.releasing_track
        coming = [train for train in coming if releasing in train.tracks or releasing in stage.mistakable]
    return not coming
