"""From a sensor's pins to the count, on virtual time."""

import time

import pytest

from station.core import Interlocking
from station.hardware.cabinet.assign import assign
from station.hardware.pins import Pins, open_pins
from station.hardware.sensors.bounce import Heads
from station.hardware.sensors.pulses import MOST_WAITING
from station.stationfile import parse_station

PLANT = """format = 1
name = "yard"
plan = ["In B1 Mid B2 Out"]
detection = "none"
tracks = { B1.detection = "sensors", B2.detection = "sensors" }
[sensors]
A1 = { between = ["In", "B1"], kind = "axles" }
A2 = { between = ["B1", "Mid"], kind = "axles" }
R3 = { between = ["Mid", "B2"], kind = "pulse", tail = "1 s" }
R4 = { between = ["B2", "Out"], kind = "pulse", tail = "1 s" }
"""
PINS = {"A1.a": 4, "A1.b": 5, "A2.a": 6, "A2.b": 12, "R3": 13, "R4": 16}
WIRING = "[wiring]\n" + "".join(f'"{name}" = {pin}\n' for name, pin in PINS.items())
AXLE = (("a", True), ("b", True), ("a", False), ("b", False))


class Rig:
    def __init__(self, pins, file):
        self.pins, self.il, self.now_ms = pins, Interlocking(file.logic), 0
        self.wait(1)
        assert self.il.control(self.now_ms, "reset all").accepted

    def wait(self, ms, step_ms=25):
        for _ in range(-(-ms // step_ms)):
            self.now_ms += step_ms
            for changes in (self.pins.read(self.now_ms), *self.pins.take_later()):
                self.il.scan(self.now_ms, changes)
        assert self.il.breach is None

    def count(self, track):
        count = self.il.state()["counts"][track]
        return count["count"] if count["known"] else None

    def axles(self, sensor, number, bounces=0):
        for head, on in AXLE * number:
            for level in (on, *(not on, on) * bounces):
                self.pins.field.drive(f"{sensor}.{head}", level)

    def pulse(self, name):
        self.pins.field.drive(name, True)
        self.pins.field.drive(name, False)


@pytest.fixture
def rig():
    file = parse_station(PLANT + WIRING, "yard.toml")
    pins = Pins(file.wiring, lambda: None, mock=True)
    yield Rig(pins, file)
    pins.close()


def test_a_pulse_between_two_scans_is_counted_and_is_no_chatter(rig):
    for _ in range(60):
        rig.pulse("R3")
        rig.wait(12, step_ms=12)
    rig.wait(1200)
    assert (rig.count("B2"), rig.pins.take_alarms()) == (1, [])
    rig.pulse("R4")
    rig.wait(1200)
    assert rig.il.state()["tracks"]["B2"] == "clear"


def test_a_whole_train_between_two_scans_keeps_its_order(rig):
    rig.axles("A1", 100)
    rig.axles("A2", 97)
    rig.wait(100)
    assert rig.count("B1") == 3


def test_more_edges_than_can_wait_leave_the_track_occupied_until_it_is_reset(rig):
    rig.axles("A1", MOST_WAITING // 4 + 1)
    rig.wait(3000)
    assert rig.count("B1") is None
    assert "A1.failed" in rig.il.state()["alarms"]
    assert rig.il.control(rig.now_ms, "reset B1").accepted
    rig.axles("A1", 2)
    rig.wait(100)
    assert rig.count("B1") == 2


def test_a_pulse_during_a_stall_cannot_be_timed(rig):
    rig.wait(5000, step_ms=5000)
    rig.wait(300)
    assert rig.count("B2") == 0
    rig.pulse("R3")
    rig.wait(5000, step_ms=5000)
    assert rig.count("B2") is None


def test_a_device_that_fails_for_a_moment_counts_no_train_out(rig):
    rig.pulse("R3")
    rig.wait(1200)
    rig.pins.field.fail("")
    rig.wait(50)
    assert "R4" in rig.pins.lost
    rig.pins.field.mend("")
    rig.wait(3000)
    assert (rig.count("B2"), rig.pins.lost) == (None, set())


def test_a_level_that_came_with_no_edge_shows_that_edges_are_being_lost(rig):
    rig.pins.field.pin("R3").when_changed = None
    rig.pins.field.drive("R3", True)
    rig.wait(150)
    assert rig.count("B2") is None


def changes_of(edges):
    heads = Heads({"a": 10, "b": 10}, {"a": False, "b": False})
    return [change for head, on, at_ms in edges for change in heads.edge(head, on, at_ms, 0)] + heads.settle(10)


def test_bounce_is_hidden_at_any_speed():
    for apart_ms in (0.5, 50):
        clean = [(head, on, n * apart_ms) for n, (head, on) in enumerate(AXLE * 3)]
        bouncing = [(head, on ^ (n % 2 == 1), at_ms + n / 10) for head, on, at_ms in clean for n in range(5)]
        assert changes_of(bouncing) == list(AXLE * 3)


def test_wheels_on_one_head_alone_are_not_taken_for_bounce():
    assert changes_of([("a", n % 2 == 0, 2.5 * n) for n in range(12)]).count(("a", True)) > 1


def test_a_pulse_too_short_for_the_kernel_to_read_is_a_pulse():
    assert changes_of([("a", False, 0), ("a", False, 0.01)]) == [("a", True), ("a", False)]


@pytest.mark.parametrize("library", ["gpiod", "lgpio"])
def test_each_library_gives_the_edges_in_order(header, library):
    header.field |= dict.fromkeys(PINS.values(), False)
    file = parse_station(f'{PLANT}[hardware]\ngpio = "{library}"\n{WIRING}', "yard.toml")
    pins = open_pins(file.wiring, lambda: None)
    try:
        rig = Rig(pins, file)
        for head, on in AXLE * 50:
            header.drive(PINS[f"A1.{head}"], on)
        deadline_s = time.monotonic() + 30
        while rig.count("B1") != 50:
            assert rig.count("B1") is not None and time.monotonic() < deadline_s
            time.sleep(0.002)
            rig.wait(1, step_ms=1)
    finally:
        pins.close()


def on_an_expander(trains):
    device = '[hardware.devices.X]\nkind = "mcp23017"\naddress = 0x20\n'
    file = parse_station(PLANT + trains + device + WIRING.replace("13", '"X.GPA0"'), "yard.toml")
    return [str(warning) for warning in file.warnings if "looked at" in str(warning)]


def test_check_works_out_whether_a_polled_device_is_too_slow():
    (warning,) = on_an_expander('[trains]\nspeed = "8 mph"\n')
    assert "sensors.R3" in warning and "too slow" in warning and "6.99 ms" in warning
    assert on_an_expander('[trains]\nspeed = "10 cm/s"\n') == []
    assert "[trains]" in on_an_expander("")[0]


def test_assign_keeps_both_heads_of_a_counter_on_one_device():
    tracks = [f"T{n}" for n in range(11)]
    text = f'format = 1\nname = "long"\nplan = ["{" ".join(tracks)}"]\ndetection = "sensors"\n'
    text += 'tracks = { T0.detection = "none", T10.detection = "none" }\n[sensors]\n'
    kinds = ["pulse", *["axles"] * 9]
    text += "".join(f'A{n} = {{ between = ["T{n}", "T{n + 1}"], kind = "{kind}" }}\n' for n, kind in enumerate(kinds))
    wiring = parse_station(text + assign(parse_station(text, "long.toml").wiring, True), "long.toml").wiring
    assert not wiring.missing
    assert {"", "X1"} == {wire.device for wire in wiring.wires if wire.kind == "sensor"}
    assert "all.reset" in [wire.name for wire in wiring.wires]
