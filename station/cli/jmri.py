"""`station jmri`."""

from pathlib import Path
from typing import Annotated

import typer

from station.cli.options import BrokerOption, PrefixOption, SecretsOption, client_settings


def jmri(
    file: Annotated[Path, typer.Argument(help="A station file or a territory file.")],
    broker: BrokerOption = None,
    prefix: PrefixOption = None,
    secrets: SecretsOption = None,
    channel: Annotated[str, typer.Option(help="JMRI's channel, if it has one.")] = "",
    read_only: Annotated[bool, typer.Option("--read-only", help="Refuse all of JMRI's commands.")] = False,
    names: Annotated[bool, typer.Option("--list", help="Print what to enter in JMRI, and exit.")] = False,
) -> None:
    """Show the stations in JMRI and take its commands, until Ctrl-C."""
    import asyncio
    import logging
    import signal
    from contextlib import suppress

    from station.link.jmri.bridge import BRIDGE_SENSOR, Bridge
    from station.link.jmri.names import COMMAND_ROOT, items
    from station.link.jmri.settings import parse_channel
    from station.stationfile import load_stations

    stations = [(each.plant, each.jmri) for each in load_stations(file)]
    set_up = f"In JMRI's MQTT connection, set the send topics to {COMMAND_ROOT}/turnout/ and {COMMAND_ROOT}/sensor/"
    if names:
        rows = [(f"MS{BRIDGE_SENSOR}", "the bridge is running")]
        rows += [(item.system_name, item.about) for station in stations for item in items(*station)]
        width = max(len(name) for name, _ in rows)
        print(set_up, "", *(f"{name:{width}}  {about}" for name, about in rows), sep="\n")
        return
    settings, channel = client_settings(file, broker, prefix, secrets), parse_channel(channel)
    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%H:%M:%S", level=logging.INFO)
    logging.info(set_up)

    async def serve() -> None:
        bridging = asyncio.create_task(Bridge(stations, settings, channel, read_only).run())
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, bridging.cancel)
        with suppress(asyncio.CancelledError):
            await bridging

    asyncio.run(serve())
