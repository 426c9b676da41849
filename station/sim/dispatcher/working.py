"""One train's line on the train sheet: where it is, and what track it has been given."""

from dataclasses import dataclass, field

from station.plan.graph import BACK
from station.sim.dispatcher.chart import Chart, union
from station.sim.dispatcher.deadlock import Standing
from station.sim.dispatcher.legs import Leg, Place, Run
from station.sim.railway.makeup import MakeUp
from station.sim.railway.trains import Train

DWELL_MS = 30_000  # at a buffer stop


@dataclass(eq=False)
class Working:
    chart: Chart
    name: str
    make_up: MakeUp
    entries: list[Leg]  # by which it may come on
    end: Place | None  # None: any end of the railway, or round and round if it can reach none
    train: Train | None = None  # None until it has been brought on
    run: list[Run] = field(default_factory=list)  # from its tail to the end of the leg that it is in
    ahead: list[Leg] = field(default_factory=list)  # given to it, but not yet entered
    limit: Place | None = None  # the signal at which its track ends
    stays: bool = False  # its track ends at a buffer stop, for good
    berth: int = 0  # the tracks that it would stand on there
    turn: int = 0  # greater for a train that was given track more lately
    _came_on_by: Leg | None = None
    _leaves_ms: int | None = None

    @property
    def roams(self) -> bool:
        return self.end is None and self.limit is not None and self.chart.roams(self.limit)

    @property
    def has_to_turn(self) -> bool:
        return any(leg.turns for leg in self.ahead) or any((place, BACK[way]) in self.run for place, way in self.run)

    @property
    def needs(self) -> int:
        """The tracks that are kept for it. No signal protects it as it comes on, over switches or foul of a line."""
        legs, first = [*self.ahead], self._came_on_by
        if first and self.train:
            legs += [first] * bool(first.switches or first.mask != self.chart.mask(first.places))
        return union(leg.mask for leg in legs)

    def standing(self, more: list[Leg]) -> list[Standing]:
        """How it would wait for a signal if it were given these legs too. Empty if it would not."""
        signal, berth = (more[-1].exit, self.berth_after(more)) if more else (self.limit, self.berth)
        return [Standing(signal, self.end, berth, self.make_up.length_m)] if signal else []

    def berth_after(self, more: list[Leg]) -> int:
        places = [*(place for place, _ in self.run), *(p for leg in (*self.ahead, *more) for p in leg.places)]
        return self.chart.berth(places, self.make_up.length_m)

    def give(self, legs: list[Leg]) -> None:
        self.ahead += legs
        if not self.train:
            self._came_on_by = self.ahead[0]
        self._ends_with(legs[-1])

    def follow(self, now_ms: int, train: Train) -> bool:
        """Whether it has moved on."""
        self._turn_back(now_ms, train)
        runs: list[Run] = [((at.name, end.track), end.side) for at, end in train.ends]
        if self._came_on_by and not train.moving and runs[-1] == self._came_on_by.runs[-1] and runs[-1] in self.run:
            self._came_on_by = None
            return True
        if moved := runs[-1] not in self.run:
            if entered := next((n for n, leg in enumerate(self.ahead, 1) if runs[-1] in leg.runs), 0):
                self.run += [run for leg in self.ahead[:entered] for run in leg.runs]
                if self.ahead[entered - 1] is not self._came_on_by:
                    self._came_on_by = None
                del self.ahead[:entered]
            else:
                self._came_on_by = None
                self._find(train, runs)
        if runs[0] in self.run[1:]:
            del self.run[: self.run.index(runs[0])]
            return True
        return moved

    def _turn_back(self, now_ms: int, train: Train) -> None:
        if not train.at_buffer or train.held or self.stays or not self.run:
            self._leaves_ms = None
        elif self._leaves_ms is None:
            self._leaves_ms = now_ms + DWELL_MS
        elif now_ms >= self._leaves_ms:
            train.reverse(now_ms)

    def _find(self, train: Train, runs: list[Run]) -> None:
        """Takes up a train that somebody else has brought on or diverted."""
        head, points = runs[-1], train.ends[-1][0].points

        def misfit(leg: Leg) -> tuple[int, bool]:
            wrong = sum(name in points and points[name].lie != lie for name, lie in leg.switches.items())
            return wrong, leg.stays != (leg.outward[-1] == self.end)

        leg = min((leg for leg in self.chart.legs if head in leg.runs), key=misfit, default=None)
        self.run, self.ahead = [*runs, *(leg.runs[leg.runs.index(head) + 1 :] if leg else ())], []
        self._ends_with(leg)
        if self.limit and not self.chart.choices(self.limit, self.end):
            self.end = None

    def _ends_with(self, leg: Leg | None) -> None:
        self.limit, self.stays = (leg.exit, leg.stays and self.end is not None) if leg else (None, False)
        self.berth = self.berth_after([]) if self.limit or self.stays else 0
