"""`station run`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from station.cli.options import BrokerOption, DataOption, PrefixOption, SecretsOption
from station.errors import FileError, UserError
from station.files import complaint


def run(
    file: Annotated[Path, typer.Argument(help="A station file; with --mock, a territory will do too.")],
    mock: Annotated[bool, typer.Option("--mock", help="Put a simulated railway behind mock pins.")] = False,
    broker: BrokerOption = None,
    data: DataOption = None,
    prefix: PrefixOption = None,
    secrets: SecretsOption = None,
    warm: Annotated[bool, typer.Option("--warm", help="With --mock: skip start-up locking.")] = False,
) -> None:
    """Run the station until it is stopped."""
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
    try:
        run_real(station, mqtt, data or default_folder(station.plant.name, mock=False))
    except FileError:
        raise
    except (UserError, OSError) as error:
        # Status 2 tells systemd never to try again, and a pin that is busy now may be free in a moment.
        print((isinstance(error, OSError) and complaint(error)) or error, file=sys.stderr)
        raise typer.Exit(1) from None
