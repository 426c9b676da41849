"""`station watch`."""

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


def watch(
    station: Annotated[
        str | None, typer.Argument(help="A name, or a station or territory file. Without it, every station.")
    ] = None,
    broker: BrokerOption = None,
    prefix: PrefixOption = None,
    secrets: SecretsOption = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print each state whole, as a line of JSON.")] = False,
    once: Annotated[bool, typer.Option("--once", help="Print the station's present state, and exit.")] = False,
) -> None:
    """Print what changes at the stations on a broker, until Ctrl-C."""
    import asyncio
    import json
    import logging
    import time
    from contextlib import suppress

    from station.errors import UserError
    from station.link.mqtt.client import Remote
    from station.link.mqtt.facts import facts
    from station.link.mqtt.watcher import Watcher
    from station.plan.table import Table
    from station.plant.territory import is_territory, load_territory
    from station.recorder.wording import printable

    file = as_file(station)
    if file and is_territory(Table.read(file)):
        names = {plant.name for plant in load_territory(file).plants}
    else:
        names = {station_name(station)} if station else set()
    if once and len(names) != 1:
        raise UserError("--once is for one station. Name it.")
    settings = client_settings(file, broker, prefix, secrets)
    logging.basicConfig(format="%(message)s", level=logging.ERROR if once else logging.WARNING)

    async def print_once() -> None:
        async with Remote(settings).running() as remote:
            state = await remote.live_state(*names)
        lines = [json.dumps(state)] if as_json else [f"{thing}: {words}" for thing, words in facts(state).items()]
        print(*map(printable, lines), sep="\n")

    async def follow() -> None:
        remote, lines = Remote(settings), asyncio.Queue[str](maxsize=100_000)
        wanted = {name.lower() for name in names}

        def tell(name: str, line: str) -> None:
            if not as_json:
                lines.put_nowait(f"{time.strftime('%H:%M:%S')} {name} {printable(line)}")

        def tell_state(name: str) -> None:
            if (state := remote.state(name)) and (not wanted or name.lower() in wanted):
                lines.put_nowait(json.dumps(state | {"station": name}))

        remote.on_change += [tell_state] if as_json else []
        watching = asyncio.create_task(Watcher(remote, names, tell).run())
        async with remote.running():
            while not watching.done():
                print(await lines.get(), flush=True)  # here, so that a closed pipe ends the command

    with suppress(KeyboardInterrupt):
        asyncio.run(print_once() if once else follow())
