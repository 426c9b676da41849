"""The dispatcher keys Manito from the office, through a real broker, and the train goes on the train graph."""

import asyncio
from pathlib import Path

from station.cli.options import client_settings
from station.office.desk import Desk
from station.office.records.journal import Journal
from tests.service.support import PATIENCE_S, station, until

MANITO = (Path(__file__).parents[3] / "config" / "period" / "manito.toml").read_text()


async def test_the_office_keys_the_selector_and_records_the_passing(broker, tmp_path):
    url, journal = f"mqtt://{broker.host}:{broker.port}", Journal(tmp_path / "office.sqlite")
    desk = Desk(client_settings(None, url, None, None), journal)
    working = asyncio.create_task(desk.run())
    try:
        async with station(MANITO, url) as manito:
            await until(lambda: "manito" in desk.panels and desk.posts["manito"].state, "the office to hear of it")
            assert "key SELECTOR" in desk.posts["manito"].plan.controls
            await desk.control("manito", "key SELECTOR", "dispatcher")
            await until(lambda: desk.posts["manito"].state.relays["TRANSMITTER"], "the transmitter")
            await until(lambda: not manito.il.is_up("SPR"), "the keying to end")

            manito.do("occupy 3T")
            await until(lambda: not manito.il.is_up("3TR"), "the train to approach")
            manito.do("occupy 2T")
            await until(lambda: not desk.posts["manito"].state.relays["TRANSMITTER"], "the train to cut it out")
            async with asyncio.timeout(PATIENCE_S):
                while not (graph := await journal.passings(0, 2**40)):
                    await asyncio.sleep(0.02)
            assert [(passed.station, passed.point, passed.heading) for passed in graph] == [("manito", "2T", "west")]
    finally:
        working.cancel()
        await asyncio.gather(working, return_exceptions=True)
        await journal.close()
