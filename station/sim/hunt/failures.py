"""Equipment that fails, and is mended. No failure goes beyond what the rules promise to withstand."""

from functools import partial

from station.names.terminals import heads, sensor_lost
from station.plan.model import Sensor
from station.sim.hunt.actor import Actor
from station.sim.hunt.stage import DETECTION, Move, Need, Stage, Step
from station.sim.hunt.trial import Trial
from station.sim.hunt.umpire import least_release_ms
from station.sim.railway.field import Field
from station.sim.railway.trains import Ahead, Train

_SAG_STEP_MS = 20  # between one track relay and the next
_MOST_SAGGING = 6
_SOUND_SHARE = 0.35  # of trials have no failure, since failures mostly stop the traffic


class Failures(Actor):
    def begin(self, trial: Trial) -> None:
        if self.random.random() < _SOUND_SHARE:
            return
        for times_a_pace, fail in (
            (2, self.lose_shunt),
            (0.5, self.occupy_falsely),
            (0.5, self.sag),
            (0.3, self.kill_input),
            (0.1, self.spoil_points),
            (0.2, self.cut_line),
            (0.1, self.restart),
        ):
            self.now_and_then(times_a_pace * self.appetite() * self.random.randint(0, 1), fail)
        self._ambush = self.random.choice((self._sag_beyond_a_signal, self._fail_ahead, self._vanish_soon))
        trial.on_entry.append(lambda train: self.later(0, self._lie_in_wait, train))

    def _lie_in_wait(self, train: Train) -> None:
        """Most failures do harm only at one moment of a journey, which chance would seldom hit."""
        if train.moving and (pieces := list(self.ahead(train))) and self.random.random() < 0.7:
            self._ambush(train, pieces)

    def _sag_beyond_a_signal(self, train: Train, pieces: list[Ahead]) -> None:
        for n, piece in enumerate(pieces[:3]):
            if piece.field.signal_after(piece.end):
                beyond = [p.end.track for p in pieces[n + 1 : n + self.random.randint(3, 4)] if p.field is piece.field]
                self.as_it_nears(train, piece.end_m, self._sag, piece.field, list(dict.fromkeys(beyond)))

    def _fail_ahead(self, train: Train, pieces: list[Ahead]) -> None:
        if len(pieces) > 1:
            field, end, *_ = self.random.choice(pieces[1:3])
            if pieces[0].field.signal_after(pieces[0].end):  # any sooner, it would only stop the train
                self.as_it_nears(train, pieces[0].end_m, self._occupy, field, end.track)
            else:
                self.later(self.random.uniform(0, self.pace_ms / 4), self._occupy, field, end.track)

    def _vanish_soon(self, train: Train, pieces: list[Ahead]) -> None:
        run_m = self.random.uniform(train.make_up.length_m, pieces[0].end_m)
        self.later(1000 * run_m / train.speed_m_s, self._vanish, train)

    def _spell_ms(self) -> int:
        return self.some_ms(self.random.choice((200, 2 * self.pace_ms, 4 * self.pace_ms, 8 * self.pace_ms)))

    def _spell(self, kind: str, field: Field, begins: str, ends: str, *needs: Need) -> None:
        steps = self.stage.spell(field, begins, self._spell_ms(), ends)
        self.stage.make(Move(kind, steps, needs, rest_ms=field.plan.timing.loss_of_shunt_ms))

    def lose_shunt(self) -> None:
        if (place := self.busy_place()) and (most_ms := place[0].plan.timing.loss_of_shunt_ms - 1) > 0:
            (field, track), for_ms = place, min(most_ms, self.some_ms(1.5 * most_ms))
            steps = self.stage.spell(field, f"set {track} on", for_ms, f"set {track} free")
            self.stage.make(Move("lost shunts", steps, (DETECTION,), partial(_is_shunted, field.name, track), most_ms))

    def occupy_falsely(self) -> None:
        if place := self.busy_place():
            self._occupy(*place)

    def _occupy(self, field: Field, track: str) -> None:
        if track not in field.inputs:  # it has no track circuit
            return
        failed = "failed", field.name, track
        self._spell("false occupancies", field, f"occupy {track}", f"vacate {track}", DETECTION, failed)

    def sag(self) -> None:
        if place := self.busy_place():
            field, tracks = place[0], [place[1]]
            for _ in range(self.random.choice((1, 1, 2, _MOST_SAGGING - 1))):
                beside = [track for track in field.plan.graph.beside(tracks[-1]) if track not in tracks]
                tracks += self.random.sample(beside, min(1, len(beside)))
            self._sag(field, tracks)

    def _sag(self, field: Field, tracks: list[str]) -> None:
        """Neighbouring track relays fall one after another, and pick up within a moment of each other."""
        rest_ms, tracks = field.plan.timing.loss_of_shunt_ms, [track for track in tracks if track in field.inputs]
        if not tracks or (apart_ms := min(_SAG_STEP_MS, rest_ms // (2 * len(tracks)))) == 0:
            return
        steps: list[Step] = [(n * apart_ms, f"occupy {track}") for n, track in enumerate(tracks)]
        back_ms = len(tracks) * apart_ms + self.random.choice((0, 0, self.some_ms(self.pace_ms)))
        rising = tracks if self.random.random() < 0.7 else self.random.sample(tracks, len(tracks))
        steps += [(back_ms + n * apart_ms, f"vacate {track}") for n, track in enumerate(rising)]
        needs = DETECTION, *(("failed", field.name, track) for track in tracks)
        worded = tuple((at_ms, self.stage.at(field, words)) for at_ms, words in steps)
        self.stage.make(Move("sagging feeds", worded, needs, rest_ms=rest_ms))

    def _vanish(self, train: Train) -> None:
        """A train stands on rusty rail, for less than `release` (rule 25)."""
        if len(train.ends) == 1:
            ((field, end),) = train.ends
            for_ms = least_release_ms(field) * 9 // 10
            lost, found = (self.stage.at(field, f"set {end.track} {level}") for level in ("on", "free"))
            steps = (0, f"train {train.name} stop; {lost}"), (for_ms, found)
            needs, fair = (
                (DETECTION, ("train", train.name), ("rusty", field.name, end.track)),
                partial(_may_vanish, train.name, field.name, end.track),
            )
            self.stage.make(Move("vanished trains", steps, needs, fair, field.plan.timing.loss_of_shunt_ms))

    def kill_input(self) -> None:
        field = self.busy_field()
        inputs = self.stage.world.posts[field.name].logic.inputs
        if names := [name for name in inputs if name not in field.plan.tracks]:
            name = self.random.choice(names)
            if sensor := field.plan.sensors.get(
                inputs[name].owner if inputs[name].kind in ("sensor", "health") else ""
            ):
                self._kill_sensor(field, sensor)
                return
            dead = f"set {name} {'on' if inputs[name].restrictive else 'off'}"
            self._spell("dead inputs", field, dead, f"set {name} free", ("input", field.name, name))

    def _kill_sensor(self, field: Field, sensor: Sensor) -> None:
        """Its device fails, or its wire breaks. A break that mended itself sooner would pass for a train."""
        name, for_ms = sensor_lost(sensor.name).name, self._spell_ms()
        if self.random.random() < 0.5:
            name, for_ms = self.random.choice(heads(sensor)).name, for_ms + sensor.stuck_ms + 1
        steps = self.stage.spell(field, f"set {name} on", for_ms, f"set {name} free")
        self.stage.make(Move("dead sensors", steps, (DETECTION,)))

    def spoil_points(self) -> None:
        if (field := self.busy_field()).points:
            name, how = self.random.choice(list(field.points)), self.random.choice(("jam", "disturb"))
            if field.plan.switches[name].unproved:  # no interlocking could know of a jam there (rule 41)
                how = "disturb"
            self._spell("failed points", field, f"{how} {name}", f"mend {name}", ("points", field.name, name))

    def cut_line(self) -> None:
        if (field := self.busy_field()).wires:
            block = self.random.choice(list(field.wires))
            self._spell("cut lines", field, f"cut {block}", f"mend {block}", ("line", field.name, block))

    def restart(self) -> None:
        station = self.busy_field().name
        self.stage.make(Move("restarts", ((0, f"restart {station}" if len(self.fields) > 1 else "restart"),)))


def _is_shunted(station: str, track: str, stage: Stage) -> bool:
    field = stage.railway.fields[station]
    return bool(field.trains_on[track]) and not field.inputs.get(track, True)


def _may_vanish(name: str, station: str, track: str, stage: Stage) -> bool:
    """It was seen to enter, and has nowhere that it could seem to have gone."""
    field, train = stage.railway.fields[station], stage.railway.traffic.find(name)
    graph, entered_ms = field.plan.graph, stage.changed_ms(field, track)
    return (
        train is not None
        and train.signalled
        and train.tracks == [(station, track)]
        and field.trains_on[track] == [name]
        and not graph.at_edge(track)
        and not any(map(field.plan.undetected, graph.beside(track)))
        and len(graph.ways[track]) == 1
        and entered_ms > stage.needed_ms.get(DETECTION, 0)
        and not any(move.kind == "restarts" and at_ms >= entered_ms for at_ms, move in stage.moves)
        and all(stage.counts_clear(field, other) for other in graph.beside(track))
    )
