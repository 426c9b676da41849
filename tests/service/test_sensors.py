"""The real service counts every edge that came between two scans, and its record replays them."""

from pathlib import Path

from station.stationfile import load_stations
from tests.service.support import command, railway, until

JUNCTION = Path(__file__).parents[1] / "circuits/sensors/plants/junction.toml"


async def test_a_train_between_two_scans_is_counted_and_recorded(tmp_path):
    async with railway(load_stations(JUNCTION), data=tmp_path) as mock:
        service = mock.services["junction"]
        assert service.control("reset all").accepted
        for head, on in (("a", True), ("b", True), ("a", False), ("b", False)) * 25:
            service.field.drive(f"A1.{head}", on)
        service.scan.scan()
        await until(lambda: service.il.state()["counts"]["A"]["count"] == 25, "the last axle")
    status, printed = command("replay", "--data", tmp_path)
    assert status == 0 and "not replayed" not in printed, printed
    assert 'control "reset all"' in command("log", "--data", tmp_path, "--since", 1)[1]
