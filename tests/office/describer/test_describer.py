"""Train names, held against where the simulated trains really are."""

from types import SimpleNamespace

import pytest

from station.core import Logic
from station.office.describer.names import Describer
from station.office.indications import read_state
from station.office.lining import Refused
from station.office.records.journal import Journal
from station.plant.published.describe import plan_of
from station.plant.territory import load_territory
from station.shipped import CONFIG
from station.sim.scenario import run_scenario
from tests.demo.test_timetable import PLANS, Run, station
from tests.office.plans import SHAPES, SIDING_END
from tests.random_plans import plant_of


class Office:
    def __init__(self, folder, *plants):
        self.plants, self.journal = plants, Journal(folder / "office.sqlite")
        self.posts = {plant.name: SimpleNamespace(plan=plan_of(plant), state=None) for plant in plants}
        self.describer, self.seen = Describer(self.journal, self.posts), {}

    def hear(self, key, state):
        self.posts[key].state = read_state(state)
        self.describer.see(key)
        self.seen |= {f"{each.station}:{each.track}": None for each in self.describer.shown}

    @property
    def names(self):
        return {
            each.name: each.track + {"unsure": "?", "expected": "!"}.get(each.state, "")
            for each in self.describer.shown
        }

    def watch(self, steps, **names):
        """Names those tracks first."""
        for name, track in names.items():
            self.describer.enter(*(track.split(":") if ":" in track else ("t", track)), name, "test")
        logics = [Logic(plant) for plant in self.plants]
        assert not run_scenario(logics, steps, trace=lambda state: self.hear(state["station"], state))
        return self.names


@pytest.mark.parametrize("name", ["garden", "terminus", "balloon", "wye", "figure-of-eight", "double-slip"])
def test_each_name_stays_on_its_own_train(name, tmp_path):
    run = Run(PLANS[name])
    post = run.world.posts[run.name]
    office, named, looks = Office(tmp_path, post.logic.plant), set(), []

    def look():
        office.hear(run.name, post.state())
        trains = run.world.railway.trains
        for new in trains.keys() - named:
            office.describer.enter(*trains[new].tracks[-1], new, "test")
            named.add(new)
        assert office.names.keys() == trains.keys()
        for train in trains.values():
            looks.append(shown := office.names[train.name])
            assert shown in [track for _, track in train.tracks]

    run.world.on_settled = look
    run.go(20)
    assert len(named) >= 2 and len(set(looks)) >= 3


END = station(*SIDING_END)
IN = "clear 2R\ntrain 1 east at WA\nwait 60 s\ntrain 1 stop\n"
AT_THE_SIGNAL = "train 1 east at WA\nwait 1 min\n"
PLATFORM = station("A 1T <4 P |")


@pytest.mark.parametrize(
    ("text", "steps", "track"),
    [
        (END, "wait 1 s", "WA!"),
        (END, IN, "MT"),
        (END, IN + "train 1 go\nwait 5 min", None),
        (END, AT_THE_SIGNAL + "occupy 1T", "WA"),
        (END, AT_THE_SIGNAL + "train 1 overrun\nwait 25 s", "MT"),
        (END, AT_THE_SIGNAL + "set WA on\nwait 9 s", "WA?"),
        (END, AT_THE_SIGNAL + "set WA on\nwait 9 s\nset WA free", "WA"),
        (station("WA B C D"), "train 1 east at WA\nwait 95 s\ntrain 1 reverse\nwait 50 s", "B"),
        (station("WA B C D"), "train 1 east at WA\nwait 70 s\ntrain 1 stop\ntrain 2 east at WA\ntrain 2 stop", "B"),
        (station("WA X/a B", "C X/b D"), "occupy WA\noccupy X\nvacate WA\noccupy D", "X"),
        (station("WA B C D"), "occupy WA\noccupy C; occupy B; vacate WA", "C"),
    ],
    ids=[
        "expected",
        "moves",
        "leaves",
        "failure ahead",
        "overrun",
        "lost",
        "found",
        "sets back",
        "followed",
        "diamond",
        "leaps",
    ],
)
def test_where_a_name_goes(text, steps, track, tmp_path):
    assert Office(tmp_path, plant_of(text)).watch(steps, up="WA") == ({"up": track} if track else {})


@pytest.mark.parametrize(
    ("line", "unseen", "steps", "track"),
    [
        ("WA B C D", "BC", "wait 90 s", "C!"),
        ("WA B C D", "BC", "wait 130 s", "D"),
        ("WA B 2> C D", "BC", "wait 5 min", "B!"),
        ("WA B C", "C", "wait 5 min", None),
        ("WA B C", ["WA"], "wait 1 min", "B"),
    ],
)
def test_a_name_crosses_track_that_has_no_detection(line, unseen, steps, track, tmp_path):
    text = station(line, more="".join(f'tracks.{name}.detection = "none"\n' for name in unseen))
    names = Office(tmp_path, plant_of(text)).watch("wait 1 s\ntrain 1 east at WA\n" + steps, up="WA")
    assert names == ({"up": track} if track else {})


def test_the_last_train_into_a_platform_is_the_first_out(tmp_path):
    office = Office(tmp_path, plant_of(PLATFORM))

    def occupied(*tracks, **signals):
        office.hear("t", {"tracks": dict.fromkeys(tracks, "occupied"), "signals": signals, "switches": {}})

    for name, waiting in ("first", ()), ("second", ("P",)):
        occupied(*waiting, "A")
        office.describer.enter("t", "A", name, "test")
        occupied(*waiting, "1T")
        occupied("1T", "P")
        occupied("P", **{"4": "clear"})
    assert office.names == {"first": "P", "second": "P"}
    occupied("1T", "P", **{"4": "stop"})
    occupied("A", "P")
    assert office.names == {"first": "P", "second": "A"}


def test_a_name_crosses_from_one_station_to_the_next(tmp_path):
    office = Office(tmp_path, *load_territory(CONFIG / "aden.toml").plants)
    assert office.watch("dispatch 1 from west-aden:WA to east-aden:EA\nwait 30 min", up="west-aden:WA") == {}
    assert list(office.seen) == [
        "west-aden:WA",
        "west-aden:35T",
        "west-aden:MT",
        "east-aden:MT",
        "east-aden:37T",
        "east-aden:EA",
    ]


async def test_a_name_is_in_doubt_after_the_office_has_not_been_watching(tmp_path):
    office = Office(tmp_path, plant_of(END))
    office.watch(IN, up="WA")
    state = office.posts["t"].state
    await office.journal.close()
    office = Office(tmp_path, plant_of(END))
    office.hear("t", state)
    assert office.names == {"up": "MT?"}
    office.describer.enter("t", "MT", "up", "test")
    office.hear("t", None)
    office.hear("t", state)
    assert office.names == {"up": "MT"}
    office.hear("t", None)
    office.hear("t", {"tracks": {"MT": "clear", "1T": "occupied"}, "signals": {}, "switches": {}})
    assert office.names == {"up": "MT?"}


def test_a_name_is_moved_replaced_taken_off_or_refused(tmp_path):
    office = Office(tmp_path, plant_of(station(*SHAPES["oval"])))
    for track, name in ("A", "2B26"), ("B", " 2b26 "), ("C", "x"), ("C", "y"), ("D", "z"), ("D", ""):
        office.describer.enter("T", track, name, "test")
    assert office.names == {"2b26": "B!", "y": "C!"}
    for track, name, why in ("Q", "1", "no track"), ("A", "x" * 13, "at most 12"), ("A", "\x07", "at most 12"):
        with pytest.raises(Refused, match=why):
            office.describer.enter("t", track, name, "test")
