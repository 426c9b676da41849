"""Random station files: parallel tracks with crossovers, diamonds and spurs, sometimes closed into ovals."""

import os
from itertools import count, product
from random import Random

from hypothesis import HealthCheck, settings

from station.errors import FileError
from station.plan.table import Table
from station.plant.load import plant_from


def seeded(examples):
    """Hypothesis settings that give the same run every time. FUZZ=100 makes it a hundred times as long."""
    examples *= int(os.environ.get("FUZZ", "1"))
    return settings(
        max_examples=examples, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
    )


def plant_of(text):
    return plant_from(Table.parse(text, "random.toml"))


def random_station(seed, rows=3, columns=5):
    """The text of a file that loads, has a route, and has a signal at every way in. One seed, one file."""
    random = Random(seed)
    while True:
        plan = _Plan(random, random.randint(1, rows), random.randint(1, columns))
        text = 'format = 1\nname = "random"\nplan = [\n' + "".join(f'  "{line}",\n' for line in plan.lines)
        text += "]  # oval\n" if plan.oval else "]\n"
        try:
            plant = plant_of(text)
        except FileError:  # such as a route that runs round an oval to its own signal
            continue
        if plant.routes:
            return text + _settings(random, plant)


def _settings(random, plant):
    text = f'[timing]\nrelease = "{random.choice((40, 60))} s"\nloss_of_shunt = "{random.choice((1, 5))} s"\n'
    for name, signal in plant.signals.items():
        text += f"[signals.{name}]\n"
        text += f'approach = ["{signal.rear}"]\n' * (random.random() < 0.7)
        text += 'release = "90 s"\n' * (random.random() < 0.2)
    return text


class _Plan:
    """Built a column at a time. In a column, each row has the ways at its west end and those at its east end."""

    def __init__(self, random, rows, columns):
        self.random, self.numbers, self.lines = random, count(1), []
        self.oval = random.random() < 0.25
        grid = [self.column(rows) for _ in range(columns)]
        grid = [[self.plain() for _ in range(rows)], *grid, [self.plain() for _ in range(rows)]]
        for index, (west, east) in enumerate(zip(grid, grid[1:] + grid[:1] * self.oval, strict=False)):
            for (_, west_ways), (east_ways, _) in zip(west, east, strict=True):
                self.join(west_ways, east_ways, eastward=index == 0, westward=index == columns)

    def join(self, west_ways, east_ways, eastward=False, westward=False):
        signals = f"<{next(self.numbers)}L " * (westward or self.random.random() < 0.25)
        signals += f"{next(self.numbers)}R> " * (eastward or self.random.random() < 0.25)
        self.lines += [f"{west} {signals}{east}" for west, east in product(west_ways, east_ways)]

    def column(self, rows):
        cells = []
        while len(cells) < rows:
            pairs = [self.crossover, self.crossover, self.diamond] * (rows - len(cells) > 1)
            cells += self.random.choice([lambda: [self.plain()], self.spur, *pairs])()
        return cells

    def track(self):
        return f"{next(self.numbers)}T"

    def plain(self):
        ways = [self.track()]
        return ways, ways

    def turnout(self, switch):
        track = self.track()
        return f"{track}[{switch}N]", f"{track}[{switch}R]"

    def spur(self):
        normal, reverse = self.turnout(next(self.numbers))
        if self.random.random() < 0.5:
            self.join([reverse], [self.track()], westward=True)
            return [([normal, reverse], [normal])]
        self.join([self.track()], [reverse], eastward=True)
        return [([normal], [normal, reverse])]

    def crossover(self):
        switch = next(self.numbers)
        (facing_normal, facing), (trailing_normal, trailing) = self.turnout(switch), self.turnout(switch)
        self.lines.append(f"{facing} {trailing}")
        cells = [([facing_normal, facing], [facing_normal]), ([trailing_normal], [trailing_normal, trailing])]
        return cells[:: self.random.choice((1, -1))]

    def diamond(self):
        track = self.track()
        return [([f"{track}/a"], [f"{track}/b"]), ([f"{track}/b"], [f"{track}/a"])]
