"""Requests in real services on mock pins, with no broker and no office."""

import asyncio
from pathlib import Path

from station.link.line.end import LineEnd
from station.service.mock import MockRailway
from station.stationfile import load_stations
from tests.office.rig import until

PAIR = Path(__file__).parent / "plants/pair.toml"


async def test_a_button_gets_a_train_accepted_by_the_neighbour():
    mock = MockRailway(load_stations(PAIR), speed=20, warm=True, keep=False)
    running = asyncio.create_task(mock.run())
    try:
        await mock.started.wait()
        west, east = mock.services["west"], mock.services["east"]
        mock.do("set 4L.button on")
        await until(lambda: east.il.is_up("4L.HR"))
        assert any("request B accepted" in line for line in west.recent)
        mock.do("set 2R.button on")
        await until(lambda: west.field.outputs()["2R.waiting"])
        east.control("cancel 4L")
        await until(lambda: west.il.is_up("2R.HR"))
    finally:
        running.cancel()
        await asyncio.wait([running])


def test_an_end_with_no_requests_neither_hears_offers_nor_holds_them():
    (west, east), key = (station.plant.blocks["B"] for station in load_stations(PAIR)), bytes(32)
    asking, plain = LineEnd("west", west, key, offers=True), LineEnd("east", east, key)
    for now_ms in (0, 700, 1_400):
        plain.receive(now_ms, asking.send(now_ms, {"B.tx-offer": True, "B.tx-hold": True, "B.tx-empty": True}))
        asking.receive(now_ms, plain.send(now_ms, {"B.tx-hold": True, "B.tx-empty": True}))
    for end in (asking, plain):
        assert [name for name, on in end.inputs(1_400).items() if on] == ["B.rx-empty"]
