"""The scan loop on mock pins, with no broker."""

import asyncio
import time
from pathlib import Path

import pytest

from station.link.mqtt.settings import MqttSettings
from station.service import scan
from station.service.clock import Clock
from station.service.service import Service
from station.stationfile import load_stations, parse_station
from tests.service.support import SIDING, accepted, aspect, railway, station, until

SAFE = ["2R.red", "2LA.red", "2LB.red"]
HEARTBEAT = SIDING + "[hardware]\nheartbeat = 26\n"


def lit(service):
    return [name for name, on in service.field.outputs().items() if on]


async def test_it_starts_safe_and_locked_and_stops_safe():
    async with station(SIDING.replace("200 ms", "3 min"), warm=False) as service:
        assert lit(service) == SAFE
        assert "start" in service.control("clear 2R").reason
    async with station(SIDING.replace("100 ms", "14 s")) as service:
        await accepted(service, "throw 1 reverse")
        assert "1.motor-reverse" in lit(service)
        assert service.status()["in_use"] == ["switch 1 is moving"]
    assert lit(service) == SAFE
    assert not service.control("clear 2R").accepted


async def test_an_edge_wakes_the_scan_with_no_poll(monkeypatch):
    monkeypatch.setattr("station.hardware.pins.POLL_MS", 10**8)
    async with station() as service:
        await accepted(service, "clear 2R")
        await asyncio.to_thread(service.field.drive, "MT", False)
        await until(lambda: lit(service) == SAFE)


async def test_the_poll_makes_up_for_a_lost_edge():
    async with station() as service:
        await accepted(service, "clear 2R")
        service.field.pin("MT").when_changed = None
        service.field.drive("MT", False)
        await until(lambda: lit(service) == SAFE)


async def test_a_dropout_just_after_occupancy_leaves_the_signal_at_stop():
    async with station() as service:
        await accepted(service, "clear 2R fleet")
        service.field.drive("MT", False)
        await until(lambda: lit(service) == SAFE)
        shown = []
        service.field.on_output = lambda name, on: shown.append(name)
        service.field.drive("MT", True)
        service.scan.scan()
        time.sleep(0.005)
        service.field.drive("MT", False)
        await asyncio.sleep(0.15)
        assert lit(service) == SAFE and not shown


async def test_the_heartbeat_toggles_on_healthy_scans_and_stops_at_a_breach():
    text = HEARTBEAT.replace("plan =", 'inputs = ["BAD"]\nplan =') + '[never]\n"bad" = "BAD"\n'
    async with station(text) as service:
        await accepted(service, "clear 2R")
        beats = service.field.heartbeat.states
        await until(lambda: len(beats) > 3)
        assert service.status()["healthy"]
        service.do("set BAD on")
        await until(lambda: service.il.breach)
        last = beats[-1]
        await asyncio.sleep(0.2)
        assert beats[-1] is last and not service.status()["healthy"]
        assert lit(service) == [*SAFE, "alarm"]


async def test_a_fault_in_the_scan_makes_the_outputs_safe_and_ends_the_service():
    async with station(HEARTBEAT) as service:
        await accepted(service, "clear 2R")
        service.il.scan = lambda *_: 1 / 0
        with pytest.raises(ZeroDivisionError):
            await service.railway.task
    assert lit(service) == SAFE and not service.field.heartbeat.state


async def test_after_a_freeze_no_control_acts_on_the_inputs_as_they_were(monkeypatch):
    async with station() as service:
        monkeypatch.setattr(scan, "STALL_S", 0.05)
        service.field.drive("1T", False)  # a train comes onto the points while the process is frozen
        time.sleep(0.1)
        assert not service.control("throw 1 reverse").accepted
        assert service.control("cancel 2R").accepted
        assert any("stalled" in line for line in service.recent)
        monkeypatch.undo()
        await until(lambda: "1T is occupied" in service.control("throw 1 reverse").reason)
        assert lit(service) == SAFE


async def test_a_long_stall_raises_an_alarm_that_stands_for_a_while(monkeypatch):
    async with station() as service:
        monkeypatch.setattr(service.scan, "_scanned_s", time.monotonic() - 10)
        assert "stood still for 1" in await until(lambda: service.il.state()["alarms"].get("scan"))
        await accepted(service, "clear 2R")
        assert "scan" in service.il.state()["alarms"] and service.field.output("alarm")
        monkeypatch.setattr(service.scan, "_stall_ends_s", time.monotonic())
        await until(lambda: not service.il.state()["alarms"])


@pytest.mark.parametrize("rollover_ms", [2**31, 2**32, 2**42])
async def test_timers_run_their_time_across_a_long_uptime(rollover_ms):
    clock = Clock(start_ms=rollover_ms - 100)
    async with Service(parse_station(SIDING, "s"), MqttSettings(), None, mock=True, clock=clock) as service:
        await accepted(service, "clear 2R")
        assert clock.now_ms() >= rollover_ms + 100  # start-up locking spanned the rollover


async def test_a_jump_of_the_wall_clock_releases_nothing(monkeypatch, tmp_path):
    async with station(SIDING.replace("200 ms", "3 min"), data=tmp_path) as service:
        await accepted(service, "clear 2LA")
        await accepted(service, "cancel 2LA")
        for wall_s in (time.time() + 10**6, 5.0):
            monkeypatch.setattr(time, "time", lambda s=wall_s: s)
            monkeypatch.setattr(time, "time_ns", lambda s=wall_s: int(s * 10**9))
            await asyncio.sleep(0.06)
            assert "s to run" in service.control("throw 1 reverse").reason


async def test_a_dead_expander_on_a_mock_stops_the_signal_and_alarms_until_it_is_mended():
    text = SIDING + '[hardware.devices.A]\nkind = "mcp23017"\n[wiring]\nMT = "A.GPA0"\n'
    async with station(text) as service:
        await accepted(service, "clear 2R")
        assert service.field_step("fail a").accepted
        await until(lambda: service.il.state()["alarms"] and aspect(service) == "stop")
        assert service.field_step("mend A").accepted
        await accepted(service, "clear 2R")


async def test_the_logic_hears_of_a_lost_device_in_the_scan_in_which_its_inputs_fall():
    text = SIDING + '[hardware.devices.A]\nkind = "mcp23017"\n[wiring]\nMT = "A.GPA0"\n'
    async with station(text) as service:
        await accepted(service, "clear 2R")
        scans = []
        service.scan.on_scan.append(lambda events, _: scans.append({e.name: e.value for e in events}))
        service.field_step("fail A")
        assert (await until(lambda: next((s for s in scans if s.get("MT") == "off"), None)))[scan.LOST] == "on"
        service.field_step("mend A")
        await until(lambda: not service.il.is_up(scan.LOST))


async def test_a_mock_territory_carries_its_own_line_circuits_and_outlives_a_station():
    files = load_stations(Path(__file__).parents[2] / "config/terre-haute.toml")
    west, east = (file.plant.name for file in files[:2])
    block = next(name for name, block in files[0].plant.blocks.items() if block.neighbour == east)
    async with railway(files, speed=100) as mock:

        def line_is_up():
            return mock.services[west].il.state()["blocks"][block]["line"]

        await until(line_is_up)
        await mock.stop(east)
        await until(lambda: not line_is_up())
        mock.start(east)
        await until(line_is_up)
