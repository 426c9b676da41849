"""Starts the service without typer, which would add a third to its start-up time and to its memory.

A plain `station run` comes straight here. Help, and any call with a mistake in it, go through `run.py`.
"""

import gc
import os
import sys
from pathlib import Path

from station.errors import UserError

_FLAGS, _OPTIONS = ("--mock", "--warm"), ("--broker", "--data", "--prefix", "--secrets")


def start_if_plain(words: list[str]) -> bool:
    """Runs the station, unless the words are anything but one file and options that are known."""
    given: dict[str, str] = {}
    rest = iter(words)
    for word in rest:
        if word in _FLAGS:
            given[word] = "on"
        elif word in _OPTIONS and (value := next(rest, "")):
            given[word] = value
        elif word.startswith("-") or "FILE" in given:
            return False
        else:
            given["FILE"] = word
    if "FILE" not in given:
        return False
    gc.disable()  # until the first scan: it would take a tenth of the start, and find almost nothing
    data, secrets = given.get("--data"), given.get("--secrets") or os.environ.get("STATION_SECRETS")
    start(
        Path(given["FILE"]),
        mock="--mock" in given,
        warm="--warm" in given,
        broker=given.get("--broker"),
        prefix=given.get("--prefix"),
        data=Path(data) if data else None,
        secrets=Path(secrets) if secrets else None,
    )
    return True


def start(
    file: Path,
    *,
    mock: bool,
    warm: bool,
    broker: str | None,
    prefix: str | None,
    data: Path | None,
    secrets: Path | None,
) -> None:
    from station.service.folder import default_folder
    from station.service.process import run_mock, run_real
    from station.stationfile import load_stations

    if warm and not mock:
        raise UserError("--warm is for --mock only: a real train may have seen a proceed aspect. Leave it out.")
    files = load_stations(file)
    if mock:
        run_mock(files, data=data, broker_for=lambda _: broker, prefix=prefix, secrets=secrets, warm=warm)
        return
    if len(files) > 1:
        raise UserError(f"{file} is a territory. Run each station's file on its own Pi, or add --mock.")
    (station,) = files
    for warning in station.warnings if not station.wiring.missing else ():  # then that is an error instead
        print(warning, file=sys.stderr)
    mqtt = station.mqtt.overridden(broker, prefix, secrets)
    run_real(station, mqtt, data or default_folder(station.plant.name, mock=False))
