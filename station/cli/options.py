"""Options that several commands share."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from station.errors import UserError

if TYPE_CHECKING:
    from station.link.mqtt.settings import MqttSettings
    from station.recorder.reader import Record

BrokerOption = Annotated[
    str | None,
    typer.Option("--broker", metavar="mqtt://HOST:PORT", help="The broker, in place of the file's."),
]
PrefixOption = Annotated[
    str | None, typer.Option("--prefix", metavar="TEXT", help="The start of every topic, in place of ctc.")
]
SecretsOption = Annotated[
    Path | None,
    typer.Option("--secrets", metavar="DIR", envvar="STATION_SECRETS", help="This client's folder of secrets."),
]
DataOption = Annotated[
    Path | None,
    typer.Option("--data", metavar="DIR", help="The station's folder: its record and its socket."),
]
StationArgument = Annotated[
    str | None, typer.Argument(help="Its name or its file. Not needed if there is only one, or with --data.")
]
_MOMENT = '"14:05", "2026-03-01 14:05:30", "10 min ago", or a step number.'
SinceOption = Annotated[str | None, typer.Option("--since", metavar="MOMENT", help=_MOMENT)]
UntilOption = Annotated[str | None, typer.Option("--until", metavar="MOMENT", help="The last moment, likewise.")]


def client_settings(
    file: Path | None, broker: str | None, prefix: str | None = None, secrets: Path | None = None
) -> "MqttSettings":
    """For an office's end. A file gives the broker and the prefix, but its secrets are the station's own."""
    from station.link.mqtt.settings import MqttSettings, read_mqtt
    from station.plan.table import Table
    from station.plant.territory import is_territory

    settings = MqttSettings()
    if file is not None:
        root = Table.read(file)
        if is_territory(root) and (stations := root.items("stations", str.strip)):
            root = Table.read(file.parent / stations[0][0].replace("\\", "/"))
        found = read_mqtt(root)
        root.problems.raise_errors()
        settings = MqttSettings(found.broker, found.prefix)
    settings = settings.overridden(broker, prefix, secrets)
    if settings.broker is None:
        raise UserError("no broker is named. Give --broker mqtt://HOST:PORT, or a file that has [mqtt] broker.")
    return settings


def as_file(word: str | None) -> Path | None:
    """A station may be given by its file or its name, and a name has no dot or slash."""
    return Path(word) if word and ("/" in word or word.lower().endswith(".toml")) else None


def station_name(word: str) -> str:
    """Reads only the name, so that a file that has since been spoilt still leads to its station."""
    from station.plan.table import Table
    from station.plant.territory import is_territory
    from station.text import check_name

    if (file := as_file(word)) is None:
        return check_name(word)
    root = Table.read(file)
    if is_territory(root):
        raise UserError(f"{file} is a territory. Give the name or the file of one of its stations.")
    root.require("name", '"west-aden"')
    if not (name := root.name("name")):
        root.problems.raise_errors()
    return name


def station_folder(word: str | None, data: Path | None) -> Path:
    from station.service.folder import find_folder, is_used

    if data is not None and is_used(data):
        return data
    return find_folder(station_name(word) if word else None, data)


def step_range(record: "Record", since: str | None, until: str | None) -> tuple[int, int]:
    from station.recorder.moments import Moments

    moments = Moments(record)
    steps = moments.range(since, until)
    for doubt in moments.doubts:
        print(doubt, file=sys.stderr)
    return steps


def split_station(words: Sequence[str], data: Path | None) -> tuple[str | None, list[str]]:
    """The first word is the station if it is a file, or names one that has data here."""
    from station.service.folder import known_names

    if words and (as_file(words[0]) or words[0].lower() in known_names(data)):
        return words[0], list(words[1:])
    return None, list(words)
