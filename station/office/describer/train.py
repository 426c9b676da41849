"""One train, as far as the office can tell."""

from dataclasses import dataclass

from station.office.describer.joints import Place
from station.plan.graph import Heading


@dataclass(eq=False)
class Train:
    places: dict[Place, int | None]  # from tail to head, each with the way that it took, if that is known
    name: str = ""
    heading: Heading | None = None  # on its head's track
    present: bool = True  # otherwise its one place reads clear
    expected: bool = False  # named before it came, or on a track that has no detection
    doubtful: bool = False  # the office was not watching for a while
    arrived: int = 0  # greater for a later step
    first_seen: Place | None = None

    @property
    def head(self) -> Place:
        return next(reversed(self.places))
