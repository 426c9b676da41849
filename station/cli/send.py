"""`station send`."""

from typing import Annotated

import typer

from station.cli.options import (
    BrokerOption,
    PrefixOption,
    SecretsOption,
    as_file,
    client_settings,
    station_name,
)


def send(
    station: Annotated[str, typer.Argument(help="Its name or its file.")],
    control: Annotated[list[str], typer.Argument(help="Such as: throw 1 reverse")],
    broker: BrokerOption = None,
    prefix: PrefixOption = None,
    secrets: SecretsOption = None,
) -> None:
    """Give a station one control through the broker. Exits 1 if it is refused, 2 if that is not known."""
    import asyncio
    import logging
    import sys

    from station.link.mqtt.client import NotKnown, Remote
    from station.link.mqtt.heard import DOUBTS
    from station.link.mqtt.messages import Answer
    from station.recorder.wording import printable

    name = station_name(station)
    settings = client_settings(as_file(station), broker, prefix, secrets)
    logging.disable(logging.WARNING)  # the refusal will say why there is no link

    async def exchange() -> Answer:
        async with Remote(settings).running() as remote:
            await remote.reach(name)
            if remote.stations[name.lower()].is_unverified:
                print(f"warning: {name}: {DOUBTS['unsealed']}", file=sys.stderr)
            try:
                return await remote.control(name, " ".join(control))
            except asyncio.CancelledError:
                print("not known: the control had been sent, and may still act in the next few seconds")
                raise

    try:
        answer = asyncio.run(exchange())
    except NotKnown as silence:
        print(f"not known: {printable(str(silence))}")
        raise typer.Exit(2) from None
    print("accepted" if answer.accepted else f"refused: {printable(answer.reason)}")
    raise typer.Exit(0 if answer.accepted else 1)
