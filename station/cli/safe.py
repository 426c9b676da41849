"""`station safe`: forces the outputs safe after the service has stopped, however it stopped."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from station.cli.options import BrokerOption, SecretsOption


def safe(
    file: Annotated[Path, typer.Argument(help="A station file.")],
    data: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The service's data folder. With it, FILE may be broken or gone."),
    ] = None,
    broker: BrokerOption = None,
    secrets: SecretsOption = None,
) -> None:
    """Force every output to its safe state. Refused while the station is running."""
    from station.hardware.safe import force_safe, recall

    wiring = recall(data) if data else None
    if wiring is None:
        from station.hardware.load import load_wiring
        from station.hardware.pins import require_complete

        wiring = load_wiring(file, broker, secrets)
        if not wiring.wires:
            require_complete(wiring)
    outcome = force_safe(wiring)
    for complaint in outcome.complaints:
        print(complaint, file=sys.stderr)
    if outcome.caveats:
        which = "other outputs" if outcome.failures else "outputs"
        print(f"The {which} of {wiring.station} were made safe.", *outcome.caveats)
    elif not outcome.failures:
        print(f"The outputs of {wiring.station} are safe.")
    if outcome.failures:
        raise typer.Exit(1)
