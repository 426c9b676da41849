"""A whole station file: the railway, its wiring and the service's settings, with every problem at once."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from station.circuits import draw_terminals
from station.core import Logic
from station.errors import FileError, Problem
from station.hardware.load import read_wiring
from station.hardware.wiring import Wiring
from station.link.jmri.settings import JmriSettings, read_jmri
from station.link.line.settings import LineSettings, read_line
from station.link.mqtt.settings import MqttSettings, read_mqtt
from station.plan.signalling.load import with_own_systems
from station.plan.table import Table
from station.plant.load import read_plant
from station.plant.model import Plant
from station.plant.territory import is_territory, load_territory
from station.recorder.settings import RecorderSettings, read_recorder
from station.text import read_text

T = TypeVar("T")
_DRAFT_PATIENCE = 0.03
_WIRING_TABLES = ("wiring", "hardware")


@dataclass(frozen=True)
class StationFile:
    source: str  # with a copy of any signal system's file that it names
    logic: Logic
    wiring: Wiring
    mqtt: MqttSettings
    recorder: RecorderSettings
    line: LineSettings
    jmri: JmriSettings
    warnings: tuple[Problem, ...]

    @property
    def plant(self) -> Plant:
        return self.logic.plant


def load_station(path: Path | str) -> StationFile:
    """Raises FileError with every error and warning. It opens no pin, socket or secret."""
    return parse_station(read_text(Path(path)), str(path))


def parse_station(source: str, file: str) -> StationFile:
    return _read(Table.parse(source, file), source)


def load_stations(path: Path | str) -> tuple[StationFile, ...]:
    """The one station of a station file, or all those of a territory."""
    return _each_station(path, _read)


def check_stations(path: Path | str) -> tuple[tuple[Plant, tuple[Problem, ...]], ...]:
    """Each station's plant and warnings. It finds every fault that `load_stations` does, and sooner."""
    return _each_station(path, _check)


def check_draft(source: str, file: str) -> tuple[Plant, tuple[Problem, ...]]:
    """For text that is still being typed. It finds every problem, but does not search long for a remedy.

    If the only errors are unknown keys, they are given with the warnings: such a file can be drawn, though not run.
    """
    root = Table.parse(source, file)
    root.problems.patience = _DRAFT_PATIENCE
    plant = _checked_plant(root)
    spoilt = root.problems.failed
    root.finish()
    if spoilt:
        root.problems.raise_errors()
    return plant, tuple(sorted(dict.fromkeys(root.problems.found), key=lambda problem: problem.line))


def _each_station(path: Path | str, read: Callable[[Table, str], T]) -> tuple[T, ...]:
    source = read_text(Path(path))
    root = Table.parse(source, str(path))
    if not is_territory(root):
        return (read(root, source),)
    problems: list[Problem] = []
    try:
        files = [Path(plant.file) for plant in load_territory(path).plants]
    except FileError as error:
        problems += error.problems
        files = []
        for entry, _ in root.items("stations", str.strip):  # their other tables may have faults too
            with suppress(OSError, ValueError, FileError):
                if (file := Path(path).parent / entry).is_file() and not is_territory(Table.read(file)):
                    files.append(file)
    stations = []
    for file in files:
        try:
            source = read_text(file)
            stations.append(read(Table.parse(source, str(file)), source))
        except FileError as error:
            problems += error.problems
    if problems:
        raise FileError(problems)
    return tuple(stations)


def _read(root: Table, source: str) -> StationFile:
    plant, settings = _all_but_wiring(root)
    logic = Logic(plant)
    wiring = read_wiring(root, logic)
    return StationFile(with_own_systems(source, root, plant.system_files), logic, wiring, *settings, _finish(root))


def _check(root: Table, _source: str) -> tuple[Plant, tuple[Problem, ...]]:
    return _checked_plant(root), _finish(root)


def _checked_plant(root: Table) -> Plant:
    plant, _ = _all_but_wiring(root)
    # Drawing the circuits takes most of the time, and they are needed only for the names of their terminals.
    if any(key in root for key in _WIRING_TABLES):
        read_wiring(root, Logic(plant, draw_terminals(plant)))
    return plant


def _all_but_wiring(root: Table) -> tuple[Plant, tuple[MqttSettings, RecorderSettings, LineSettings, JmriSettings]]:
    plant = read_plant(root)
    settings = read_mqtt(root), read_recorder(root), read_line(root, plant), read_jmri(root, plant)
    for key in _WIRING_TABLES:
        root.raw(key)
    if plant is None:  # terminals cannot be looked up in a faulty plant, so those tables have to wait
        root.finish()
        raise FileError(root.problems.found)
    return plant, settings


def _finish(root: Table) -> tuple[Problem, ...]:
    root.finish()
    root.problems.raise_errors()
    return root.problems.warnings
