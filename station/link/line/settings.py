"""The `[line]` table, and the keys that it leads to."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from station.link.security.secrets import LINE_KEYS, read_keys, read_path
from station.link.security.signing import KEY_BYTES
from station.plan.model import Block
from station.plan.table import Table
from station.plant.model import Plant


@dataclass(frozen=True)
class LineSettings:
    keys: Path | None = None  # None: line.keys in the folder of secrets
    proved_stop: tuple[str, ...] = ()  # signals whose stop is constantly proved to the office


def read_line(root: Table, plant: Plant | None) -> LineSettings:
    """Opens nothing, so that a file can be checked on a machine that has no keys."""
    table = root.table("line")
    keys = read_path(table, "keys")
    if plant is None:  # its errors are reported already, and no signal can be looked up
        table.items("proved_stop", str)
        return LineSettings(keys)
    return LineSettings(keys, table.some_of("proved_stop", plant.signals, "signal"))


def broker_blocks(plant: Plant) -> list[tuple[str, Block]]:
    """The blocks whose line circuit runs over the broker, each with its neighbour's name in lower case."""
    return [(b.neighbour.lower(), b) for b in plant.blocks.values() if b.neighbour and b.line == "broker"]


def line_keys(settings: LineSettings, secrets: Path | None) -> dict[str, bytes]:
    """A key for each neighbour. Having none is no error: the rest of the station must still work."""
    path = settings.keys or (secrets and secrets / LINE_KEYS)
    return read_keys(path) if path and path.exists() else {}


def throwaway_keys(plants: Iterable[Plant]) -> dict[str, dict[str, bytes]]:
    """Each station's keys, for a territory that runs in one process."""
    shared: dict[frozenset[str], bytes] = {}
    return {
        plant.name: {
            neighbour: shared.setdefault(frozenset((plant.name.lower(), neighbour)), os.urandom(KEY_BYTES))
            for neighbour, _ in broker_blocks(plant)
        }
        for plant in plants
    }
