"""DCC-EX. What its model says here was seen of CommandStation-EX 5.6.0."""

import asyncio
from dataclasses import replace

import pytest

from station.hardware.bus import reporting
from station.service.service import Service
from station.stationfile import parse_station
from tests.hardware.rig import PLAN, wiring_from

DEVICE = '[hardware.devices.X]\nkind = "dcc-ex"\nhost = "127.0.0.1"\npoll = "20 ms"\nstale = "500 ms"\n'
POINTS = '1.motor-normal = "X.accessory5"\n1.motor-reverse = "X.accessory5"\n'
NUMBERS = "{ stop = 7, restricting = 1, approach = 2, clear = 3 }"
pytestmark = pytest.mark.usefixtures("quick_recovery")


@pytest.fixture
def run(simulate, start):
    def run(wires, tables="", active=()):
        wiring, model = simulate(wiring_from(f"{tables}{DEVICE}[wiring]\n{wires}"))
        model.field = dict.fromkeys(active, False)
        return start(wiring), model

    return run


@pytest.mark.parametrize("motor", ["machine", "solenoid", "stall"])
def test_points_are_sent_one_command_a_stroke_and_none_at_a_start_a_reset_or_a_stop(run, motor):
    station, model = run(POINTS, f'[switches.1]\nmotor = "{motor}"\n')
    station.write({"1.motor-reverse": True})
    station.until(lambda: model.heard)
    model.reset()
    station.until(lambda: station.alarms)
    station.until(lambda: not station.alarms)
    station.write({"1.motor-reverse": False, "1.motor-normal": True})
    station.until(lambda: "a 5 0" in model.heard)
    station.pins.close()
    assert model.heard == ["a 5 1", "a 5 0"]


def test_a_pulse_is_not_kept_for_a_command_station_that_is_away(run):
    station, model = run(POINTS, '[switches.1]\nmotor = "solenoid"\ndetectors = 0\n')
    model.answers = False
    station.until(lambda: station.alarms)
    station.write({"1.motor-reverse": True})
    model.answers = True
    station.until(lambda: not station.alarms)
    assert model.heard == [] and not station.values["1.driven"]


def test_a_sensor_or_an_output_that_is_not_defined_is_named(run):
    for wires, words in (('T = "X.sensor12"', "nothing of sensor 12"), ('2R.red = "X.output7"', "obey output 7")):
        station, model = run(wires)
        station.until(lambda: words in station.alarms.get("device X", ""))  # noqa: B023
        assert set(model.heard) <= {"Z 7 1"}  # one of the board's own pins is never guessed at


def test_an_expanders_pin_needs_no_definition_and_starts_at_its_safe_level(run):
    station, model = run('2R.red = "X.output150"\n2R.green = "X.output151"')
    station.until(lambda: model.driven["output151"])
    assert {"Z 150 150 6", "Z 151 151 0"} <= set(model.heard) and model.level("output150")


def test_a_train_that_comes_and_goes_in_one_burst_is_seen(run, monkeypatch):
    monkeypatch.setattr(reporting, "HOLD_S", 30)  # so that a slow machine cannot miss it
    station, model = run('T = "X.sensor164"', active=["sensor164"])
    station.until(lambda: station.values["T"])
    model.line.say(b"<q 164>\n<Q 164>\n")
    station.until(lambda: not station.values["T"])


def test_diagnostics_and_definitions_are_not_states(run):
    station, model = run('T = "X.sensor164"')
    model.sensors = []
    chatter = b'<* PARSING:<Q 164> *>\n<@ 0 1 "<Q 164>">\n<Q 164 22 1>\nQ 164\n<* two\nlines *>\n'
    model.line.listeners.insert(0, lambda _: model.line.say(chatter))
    station.until(lambda: station.values["T"] or "nothing of sensor" in station.alarms.get("device X", ""))
    assert not station.values["T"]


async def until(condition):
    async with asyncio.timeout(30):
        while not condition():
            await asyncio.sleep(0.005)


def in_service(simulate, keys, wires):
    tracks = "".join(f'"{name}" = "X.sensor{164 + n}"\n' for n, name in enumerate(["A", "T", "B", "C"]))
    tables = '[timing]\nrelease = "1 s"\nloss_of_shunt = "10 ms"\n[switches.1]\ndetectors = 0\nmotor = "solenoid"\n'
    file = parse_station(f"{PLAN}{tables}{DEVICE}{keys}\n[wiring]\n{tracks}{POINTS}{wires}", "halt.toml")
    wiring, model = simulate(file.wiring)
    model.field = {f"sensor{164 + n}": False for n in range(4)}
    return Service(replace(file, wiring=wiring), file.mqtt, None), model


@pytest.mark.parametrize("asked", [True, False])
@pytest.mark.parametrize("cause", ["overrun", "breach"])
async def test_all_trains_are_stopped_only_if_the_file_asks(simulate, asked, cause):
    lamps = "".join(f'2R.{lamp} = "X.output{100 + n}"\n' for n, lamp in enumerate(["red", "yellow", "green"]))
    service, model = in_service(simulate, f"stop_trains = {str(asked).lower()}", lamps)
    async with service:
        await until(lambda: not service.il.state()["time_running"])
        model.put("sensor164", True)
        await until(lambda: service.il.state()["tracks"]["A"] == "occupied")
        assert "!" not in model.heard
        model.put("sensor165", True) if cause == "overrun" else service.il._latch("a test")
        await until(lambda: {"2R.overrun", "breach"} & service.il.state()["alarms"].keys())
        await asyncio.sleep(0.06)  # for the scan that reports it
    assert ("!" in model.heard) == asked


async def test_a_decoder_is_sent_each_aspect_again_and_again_and_stop_at_the_end(simulate):
    service, model = in_service(simulate, "", '2R.head = { pin = "X.signal9", aspects = ' + NUMBERS + " }")
    async with service:
        await until(lambda: service.control("throw 1 normal").accepted)
        await until(lambda: service.control("clear 2R").accepted)
        await until(lambda: model.heard.count("A 9 2") > 1)
        assert set(model.heard) == {"A 9 7", "a 5 0", "A 9 2"}
        model.heard.clear()
        service.il._latch("a test")
        await until(lambda: "A 9 7" in model.heard)
    assert model.heard[-1] == "A 9 7"
