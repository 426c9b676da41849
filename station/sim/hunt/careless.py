"""A careless dispatcher, who gets trains moving, changes his mind in their faces, and never takes no for an answer."""

from dataclasses import dataclass
from functools import partial
from itertools import islice

from station.core import Control
from station.names.relays import count_known
from station.plan.graph import OTHER
from station.plan.model import ALL
from station.relays.expr import closed
from station.sim.hunt.actor import Actor
from station.sim.hunt.stage import SEAL, Move, Stage
from station.sim.hunt.trial import Trial
from station.sim.railway.field import HELD, Field
from station.sim.railway.trains import Train
from station.sim.world import Post

_UNDONE_BY = {"stop": "resume", "block": "unblock", "unlock": "lock"}
# These give up a crossing's warning on purpose, only move the desk, and tell of a train that is not there.
_NEVER = ("cut-out", "local", "add")


@dataclass
class Errand:
    """Controls to give in order, each as soon as the station will have it."""

    controls: list[Control]
    until_ms: int


class CarelessDispatcher(Actor):
    def begin(self, trial: Trial) -> None:
        self._errands: dict[Post, dict[object, Errand]] = {post: {} for post in self.stage.world.posts.values()}
        self._woken: set[Post] = set()
        self._diligence = self.random.choice((0.4, 1, 1))
        share = self.random.choice((0, 0, 0.3))
        self._forgotten = {(f, name) for f in self.fields for name in f.plan.signals if self.random.random() < share}
        self._fleets, self._snatches, self._grabs = self.appetite(), self.appetite(), self.random.choice((0.3, 1))
        self._calls_on = self.appetite() / 2
        trial.on_scan.append(self._wake)
        trial.on_entry.append(lambda train: self.later(0, self._watch, train))
        self.now_and_then(2, self._look_round)
        self.now_and_then(self.random.choice((0, 0.2, 2)), self._slip)
        self.now_and_then(self.appetite(), self._work_an_input)
        self.now_and_then(self.random.choice((0, 3)), self._break_a_seal)
        if any(field.sensors for field in self.fields):
            self.now_and_then(2, self._walk_the_line)

    def _walk_the_line(self) -> None:
        """After a restart or a miscount, nothing moves until the empty tracks have been reset."""
        for post in self.stage.world.posts.values():
            for track in post.logic.sheet.counts:
                if not post.il.is_up(count_known(track).name):
                    self._give(post.field, Control("reset", track))

    def _look_round(self) -> None:
        if self.trains:
            self._watch(self.random.choice(self.trains))

    def _watch(self, train: Train) -> None:
        pieces = list(self.ahead(train))
        posts = ((piece, name) for piece in pieces if (name := piece.field.signal_after(piece.end)))
        controlled = ((piece, name) for piece, name in posts if not piece.field.plan.signals[name].automatic)
        for piece, name in islice(controlled, 2):
            wanted = piece.field.aspects[name] in HELD and (piece.field, name) not in self._forgotten
            if wanted and self.random.random() < self._diligence:
                self._line_a_route(piece.field, name)
            if self.random.random() < self._snatches / 2:
                self.as_it_nears(train, piece.end_m, self._snatch, train, piece.field, name)
        for piece in pieces[1:5]:
            for switch, lie in piece.field.plan.powered(piece.end.way):
                if self.random.random() < self._grabs:
                    self.as_it_nears(
                        train, piece.start_m, self._give, piece.field, Control("throw", switch, OTHER[lie])
                    )

    def _line_a_route(self, field: Field, signal: str) -> None:
        post = self.stage.world.posts[field.name]
        plant, errand = post.logic.plant, self._errands[post].get(signal)
        if errand and errand.until_ms > self.stage.world.now_ms:
            return
        route = self.random.choice(plant.routes_from[signal])
        lies = (lie for way in route.ways for lie in plant.powered(way))
        wrong = ((n, lie) for n, lie in lies if field.points[n].lie != lie or plant.switches[n].unproved)
        controls = [Control("throw", name, lie) for name, lie in wrong]
        controls += [Control("traffic", *way) for way in plant.blocks_on(route).items()]
        occupied = not all(self.stage.reads_clear(field, track) for track in route.tracks)
        option = "fleet" if self.random.random() < self._fleets / 2 else ""
        controls.append(
            Control("clear", signal, "call-on" if occupied and self.random.random() < self._calls_on else option)
        )
        self._set_out(post, signal, controls, self.random.uniform(1, 3) * self.pace_ms + plant.timing.throw_ms)

    def _snatch(self, train: Train, field: Field, signal: str) -> None:
        """Takes a signal away, and wants the points beyond it for something else."""
        if field.aspects[signal] not in HELD and self._give(field, Control("cancel", signal)):
            self._errands[self.stage.world.posts[field.name]].pop(signal, None)
            wanted = [(p.field, lie) for p in self.ahead(train) for lie in p.field.plan.powered(p.end.way)]
            for at, (name, lie) in wanted[:3]:
                control = Control("throw", name, OTHER[lie])
                self._set_out(self.stage.world.posts[at.name], control, [control], 2 * self.pace_ms)

    def _set_out(self, post: Post, key: object, controls: list[Control], for_ms: float) -> None:
        known = [control for control in dict.fromkeys(controls) if control in post.logic.sheet.levers]
        self._errands[post][key] = Errand(known, self.stage.world.now_ms + int(for_ms))
        self._wake(post)

    def _wake(self, post: Post) -> None:
        if self._errands[post] and post not in self._woken:
            self._woken.add(post)
            self.later(0, self._press_on, post)

    def _press_on(self, post: Post) -> None:
        self._woken.remove(post)
        errands = self._errands[post]
        for key, errand in list(errands.items()):
            if not errand.controls or errand.until_ms < self.stage.world.now_ms:
                del errands[key]
            elif self._give(post.field, errand.controls[0]):
                del errand.controls[0]
                return  # one at a time: its scan wakes him again

    def _give(self, field: Field, control: Control) -> bool:
        post, steps = self.stage.world.posts[field.name], [(0, self.stage.at(field, str(control)))]
        if not closed(post.logic.sheet.levers[control].permit, post.il.is_up):
            return False  # a glance at the panel costs far less than a refusal
        if undo := _UNDONE_BY.get(control.verb):
            steps.append((self.some_ms(2 * self.pace_ms), self.stage.at(field, str(control._replace(verb=undo)))))
        return self.stage.make(Move("controls", tuple(steps), fair=partial(_is_honest, field.name, control)))

    def _slip(self) -> None:
        field = self.busy_field()
        levers = self.stage.world.posts[field.name].logic.sheet.levers
        if controls := [c for c, lever in levers.items() if not lever.sealed and c.verb not in _NEVER]:
            # One that names nothing, as `stop` does, would hold up the whole station too often.
            self._give(field, *self.random.choices(controls, [1 if control.name else 0.1 for control in controls]))

    def _work_an_input(self) -> None:
        """One of the file's own, which may be anything."""
        if (field := self.busy_field()).plan.inputs:
            name = self.random.choice(field.plan.inputs)
            words = f"set {name} {'off' if field.inputs[name] and self.random.random() < 0.5 else 'on'}"
            self.stage.make(Move("controls", ((0, self.stage.at(field, words)),), (("input", field.name, name),)))

    def _break_a_seal(self) -> None:
        field = self.busy_field()
        levers = self.stage.world.posts[field.name].logic.sheet.levers
        names = [control.name for control in levers if control.verb == "release"]
        if names and any(train.held and field in dict(train.ends) for train in self.trains):
            name, for_ms = self.random.choice(names), field.plan.start_up_ms + self.some_ms(3 * self.pace_ms)
            steps = self.stage.spell(field, f"local release {name}", for_ms, f"local restore {name}")
            tracks = field.plan.switches[name].tracks if name in field.plan.switches else ()
            needs = SEAL, *(("overridden", field.name, track) for track in tracks)
            self.stage.make(Move("sealed releases", steps, needs))


def _is_honest(station: str, control: Control, stage: Stage) -> bool:
    """To reset a track is to say that it is empty."""
    field = stage.railway.fields[station]
    tracks = filter(field.plan.counted, field.plan.tracks) if control.name == ALL else [control.name]
    return control.verb != "reset" or not any(map(field.trains_on.get, tracks))
