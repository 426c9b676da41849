"""`check` draws only the pages that have terminals, so no other page may have one."""

from pathlib import Path

import pytest

from station.circuits import draw_circuits, draw_terminals
from station.plan.table import Table
from station.plant.load import load_plant

FILES = sorted(path for path in (Path(__file__).parents[2] / "config").rglob("*.toml") if "plan" in Table.read(path))


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_the_quick_drawing_has_every_terminal(path):
    quick, whole = (draw(load_plant(path)) for draw in (draw_terminals, draw_circuits))
    assert (quick.inputs, quick.outputs) == (whole.inputs, whole.outputs)
