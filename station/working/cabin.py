"""What the parts of the operator's work have in common."""

from functools import cached_property
from typing import NamedTuple

from station.plant.model import Plant
from station.working.courses import Course, Courses
from station.working.frame import Frame
from station.working.lining import Linings
from station.working.offers import Neighbour
from station.working.requests import Asking, Requests
from station.working.trains.chart import Chart
from station.working.trains.foresight import Foresight


class Knowledge:
    """What is worked out from the plan alone, once for every start."""

    def __init__(self, plant: Plant) -> None:
        self.plant, self.courses = plant, Courses(plant)

    @cached_property
    def chart(self) -> Chart:
        return Chart(self.plant, self.courses)

    @cached_property
    def foresight(self) -> Foresight:
        return Foresight(self.chart)

    def courses_for(self, asking: Asking) -> tuple[Course, ...]:
        return () if asking.cause == "offer" else self.courses.for_request(asking.name)


class Cabin(NamedTuple):
    known: Knowledge
    frame: Frame
    linings: Linings
    requests: Requests
    neighbours: dict[str, Neighbour]  # by block
