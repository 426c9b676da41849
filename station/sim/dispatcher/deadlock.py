"""Whether trains may be left standing at these signals, and never meet nose to nose with no way past.

Those that can leave the railway must be able to do so one after another (the banker's algorithm). Those that cannot,
as on an oval, must all be able to go on moving for ever.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from station.sim.dispatcher.chart import Chart, union
from station.sim.dispatcher.legs import Place

MAX_STATES = 20_000  # of the trains that cannot leave. With more, there is taken to be no room


class Standing(NamedTuple):
    signal: Place
    end: Place | None  # that it is bound for
    berth: int
    length_m: float


_State = tuple[Standing, ...]


class Foresight:
    def __init__(self, chart: Chart) -> None:
        self._chart = chart
        self._lively: dict[tuple[_State, int], bool] = {}

    def safe(self, trains: list[Standing], stabled: int) -> bool:
        """`stabled` has the tracks of trains that will never move again."""
        roaming = tuple(train for train in trains if train.end is None and self._chart.roams(train.signal))
        leaving = [train for train in trains if train not in roaming]
        blocked = stabled | union(train.berth for train in trains)
        while gone := next((train for train in leaving if self._gets_away(train, blocked & ~train.berth)), None):
            leaving.remove(gone)
            blocked &= ~gone.berth
        if roaming and not leaving and (roaming, stabled) not in self._lively:
            self._explore(roaming, stabled)
        return not leaving and (not roaming or self._lively[roaming, stabled])

    def _gets_away(self, train: Standing, blocked: int) -> bool:
        reached, seen = [train.signal], {train.signal}
        while reached:
            for leg in self._chart.choices(reached.pop(), train.end):
                if not leg.mask & blocked and leg.exit not in seen:
                    if leg.exit is None:
                        return True
                    seen.add(leg.exit)
                    reached.append(leg.exit)
        return False

    def _moves(self, state: _State, stabled: int) -> Iterator[tuple[int, _State]]:
        """Each train's number, with how all stand once it has run one leg."""
        for number, train in enumerate(state):
            blocked = stabled | union(other.berth for other in state if other is not train)
            for leg in self._chart.choices(train.signal, None):
                if leg.exit and not leg.mask & blocked:
                    moved = train._replace(signal=leg.exit, berth=self._chart.berth(leg.places, train.length_m))
                    yield number, (*state[:number], moved, *state[number + 1 :])

    def _explore(self, start: _State, stabled: int) -> None:
        """Strikes out each state from which some train can never move again, until no more can be struck out."""
        into: dict[_State, list[tuple[int, _State]]] = defaultdict(list)
        states, seen = [start], {start}
        for state in states:
            if len(states) > MAX_STATES:
                self._lively[start, stabled] = False
                return
            for number, after in self._moves(state, stabled):
                into[after].append((number, state))
                if after not in seen:
                    seen.add(after)
                    states.append(after)
        lively, count = seen, 0
        while count != len(lively):
            count = len(lively)
            for train in range(len(start)):
                kept = {state for after in lively for n, state in into[after] if n == train and state in lively}
                edge = list(kept)
                while edge:
                    earlier = {state for _, state in into[edge.pop()] if state in lively and state not in kept}
                    kept |= earlier
                    edge += earlier
                lively = kept
        self._lively |= {(state, stabled): state in lively for state in states}
