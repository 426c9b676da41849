"""A whole station file: the railway, its wiring and the service's settings, with every problem at once."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from station.core import Logic
from station.errors import FileError, Problem
from station.hardware.load import read_wiring
from station.hardware.wiring import Wiring
from station.link.jmri.settings import JmriSettings, read_jmri
from station.link.line.settings import LineSettings, read_line
from station.link.mqtt.settings import MqttSettings, read_mqtt
from station.plan.table import Table
from station.plant.load import read_plant
from station.plant.model import Plant
from station.plant.territory import is_territory, load_territory
from station.recorder.settings import RecorderSettings, read_recorder
from station.text import read_text


@dataclass(frozen=True)
class StationFile:
    source: str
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
    source = read_text(Path(path))
    root = Table.parse(source, str(path))
    if not is_territory(root):
        return (_read(root, source),)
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
            stations.append(load_station(file))
        except FileError as error:
            problems += error.problems
    if problems:
        raise FileError(problems)
    return tuple(stations)


def _read(root: Table, source: str) -> StationFile:
    plant = read_plant(root)
    mqtt, recorder, line, jmri = read_mqtt(root), read_recorder(root), read_line(root, plant), read_jmri(root)
    if plant is None:
        # Terminals cannot be looked up in a faulty plant, so these two tables have to wait.
        root.raw("wiring")
        root.raw("hardware")
        root.finish()
        raise FileError(root.problems.found)
    logic = Logic(plant)
    wiring = read_wiring(root, logic)
    root.finish()
    root.problems.raise_errors()
    return StationFile(source, logic, wiring, mqtt, recorder, line, jmri, root.problems.warnings)
