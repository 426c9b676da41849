"""The trains on the chart, each where it will be when it has used the signals that are cleared for it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from station.plan.graph import End
from station.working.lining import Lining
from station.working.trains.chart import Chart
from station.working.trains.sightings import Run, Sightings

# A guess: something stands at the signal, and nothing shows which way it faces. An offer: a neighbour has a train.
Cause = Literal["approach", "guess", "button", "always", "offer"]


@dataclass
class Picture:
    trains: int = 0
    barred: int = 0  # tracks that are out of service, or hold something whose direction is not known
    occupied: int = 0
    standing: int = 0  # the trains that are at their signals already
    coming: dict[str, Cause] = field(default_factory=dict)  # the signals whose approaches hold a train
    doubtful: set[str] = field(default_factory=set)  # of those, the ones whose train reads clear just now
    runs: list[Run] = field(default_factory=list)


def picture_of(chart: Chart, sightings: Sightings, linings: Mapping[str, Lining]) -> Picture:
    plant, lamps, picture, sure = chart.plant, sightings.lamps, Picture(), set[str]()

    def asked_by(end: End) -> list[str]:
        signals = [] if end.track in lamps.not_known else sightings.run(end, linings, past_automatics=True).signals
        return [name for name in signals if name in plant.requests and end.track in plant.asking_tracks(name)]

    def comes(track: str, signals: list[str], cause: Cause) -> None:
        picture.coming = dict.fromkeys(signals, cause) | picture.coming
        sure.update(signals * (track not in lamps.reads_clear))

    def stand(run: Run) -> int:
        return chart.at_signal[run.stop] if run.stop else chart.after_buffers(run.ends[-1])

    # A signal may be cleared for a train that no track shows. One that is always asking expects none.
    set_for = [n for n in plant.controlled(list(plant.signals)) if n in linings or n in lamps.cleared]
    leaving = {
        plant.signals[n].rear for n in set_for if n not in plant.requests or "always" not in plant.requests[n].by
    }
    for signal in set_for:
        picture.trains |= stand(sightings.run(plant.graph.posts[signal][0], linings))
    for head in sightings.heads():
        comes(head.track, asked_by(head), "guess" if head.track in sightings.doubted else "approach")
        picture.runs.append(run := sightings.run(head, linings))
        if len(run.ends) > 1:
            picture.trains |= stand(run)
        elif head.track not in leaving:  # or else it is to set back, and has been counted
            picture.trains |= stand(run)
            picture.standing |= stand(run)
    for track in (track for track, end in sightings.trains.items() if end is None):
        ways = [[n for n in asked_by(end) if "approach" in plant.requests[n].by] for end in sightings.ways_out(track)]
        if sum(map(bool, ways)) == 1 or not sightings.is_new(track):  # to ask both ways ties up two lines
            comes(track, [name for names in ways for name in names], "guess")
        picture.barred |= chart.tracks([track] * (track not in leaving))
    picture.barred |= chart.tracks(lamps.blocked)
    picture.occupied = chart.tracks(sightings.trains)
    picture.doubtful = picture.coming.keys() - sure
    return picture
