"""`station run`."""

from pathlib import Path
from typing import Annotated

import typer

from station.cli.options import BrokerOption, DataOption, PrefixOption, SecretsOption
from station.cli.start import start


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
    start(file, mock=mock, warm=warm, broker=broker, prefix=prefix, data=data, secrets=secrets)
