"""The names themselves: entering them, showing them, and keeping them over a restart."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Literal

import msgspec
from msgspec import Struct

from station.office.describer.following import Follower
from station.office.describer.train import Train
from station.office.lining import Refused
from station.office.posts import Post
from station.office.records.journal import Journal
from station.plan.graph import Heading
from station.text import quoted

MAX_NAME_LENGTH, MAX_NAMES = 12, 500
_NOTES = "train"


class Description(Struct, frozen=True):
    """One name, as it is shown and stored."""

    name: str
    station: str
    track: str
    heading: Heading | None
    state: Literal["present", "expected", "unsure"]
    format: Literal[1] = 1


class Describer:
    def __init__(self, journal: Journal, posts: Mapping[str, Post]) -> None:
        self.shown: list[Description] = []  # replaced whole, never changed
        self._journal, self._posts, self._follower = journal, posts, Follower()
        for text in journal.notes(_NOTES).values():
            with suppress(msgspec.DecodeError):
                kept = msgspec.json.decode(text, type=Description)
                expected = kept.state == "expected"
                train = Train(
                    {(kept.station, kept.track): None}, kept.name, kept.heading, False, expected, not expected
                )
                self._follower.trains.append(train)
        self._publish()

    def see(self, key: str) -> None:
        """A station's state has changed."""
        self._learn_plans()
        self._follower.see(key, self._posts[key].state)
        self._publish()

    def enter(self, station: str, track: str, name: str, user: str) -> None:
        """Names the train on a track, or the next to come onto it. No name takes that track's names off."""
        self._learn_plans()
        place, name, trains = (station.lower(), track), " ".join(name.split()), self._follower.trains
        if not self._follower.joints.has(place):
            raise Refused(f"there is no track {quoted(track)} at {quoted(station)}")
        if len(name) > MAX_NAME_LENGTH or not name.isprintable():
            raise Refused(f"a train's name has at most {MAX_NAME_LENGTH} letters, figures or signs")
        if name and len(self.shown) >= MAX_NAMES:
            raise Refused(f"{MAX_NAMES} trains have names already: take some off")
        there = self._follower.on(place)
        for train in [t for t in trains if t.name.casefold() == name.casefold()] if name else there:
            train.name = ""
        trains[:] = (train for train in trains if train.name or train.present)
        if name:
            there = sorted(self._follower.on(place), key=lambda train: (not train.present, bool(train.name)))
            if not there:
                trains += (there := [Train({place: None}, present=False)])
            train = there[0]
            train.name, train.doubtful, train.expected = name, False, not train.present
        what = f"the train on {track} is {name}" if name else f"names taken off {track}"
        self._journal.event(self._posts[place[0]].plan.name, "train", f"{what} ({user})")
        self._publish()

    def _learn_plans(self) -> None:
        known, plans = self._follower.joints.plans, {key: post.plan for key, post in self._posts.items()}
        if known.keys() != plans.keys() or any(known[key] is not plan for key, plan in plans.items()):
            self._follower.joints.learn(plans)
            for train in self._follower.trains:  # a new plan may number its ways afresh
                train.places = dict.fromkeys(train.places)

    def _publish(self) -> None:
        shown = [_described(train) for train in self._follower.trains if train.name]
        if shown != self.shown:
            for name in {each.name for each in self.shown} - {each.name for each in shown}:
                self._journal.note(_NOTES, name, None)
            for each in set(shown) - set(self.shown):
                self._journal.note(_NOTES, each.name, msgspec.json.encode(each).decode())
            self.shown = shown


def _described(train: Train) -> Description:
    sure = train.present and not train.doubtful
    return Description(
        train.name, *train.head, train.heading, "expected" if train.expected else "present" if sure else "unsure"
    )
