"""An RS-485 line in virtual time, with modules that are late, deaf or dead. pymodbus makes their checksums."""

import math
import random
import struct
from dataclasses import dataclass, field

import pytest
from pymodbus.framer import FramerRTU

from station.hardware.bus import cable, polled, rtu
from station.hardware.drivers import modbus_rtu
from tests.hardware.rig import wiring_from

BUSY_S = 0.04  # a unit this slow leaves no pause between polls, in which a stray reply could die away


@dataclass
class Unit:
    """Its input 0 is on and its input 32 is off, so a reply that is taken for the other's is seen at once."""

    delays_s: list = field(default_factory=list)  # for its next replies. None loses one; inf waits to be asked again
    usual_s: float | None = 0.005
    keeps: str = "all"  # of the requests that come while it is busy; or "first", or "last"
    is_deaf: bool = False  # to every request but the two usual ones
    waiting: list = field(default_factory=list)
    reply: tuple | None = None  # when, and what

    def hear(self, now_s, request):
        if self.reply and self.reply[0] == math.inf and struct.unpack(">xBxxH", request[:6]) == (2, 1):
            self.reply = (now_s, self.reply[1])
        if self.reply is None:
            self._begin(now_s, request)
        elif self.keeps == "all" or not self.waiting:
            self.waiting.append(request)
        elif self.keeps == "last":
            self.waiting = [request]

    def speak(self):
        (now_s, reply), self.reply = self.reply, None
        while self.waiting and self.reply is None:
            self._begin(now_s, self.waiting.pop(0))
        return reply + FramerRTU.compute_CRC(reply).to_bytes(2, "big")

    def _begin(self, now_s, request):
        unit, function, first, count = struct.unpack(">BBHH", request[:6])
        if self.is_deaf and (function, count) != (2, 1):
            return
        if (delay_s := self.delays_s.pop(0) if self.delays_s else self.usual_s) is not None:
            size = (count + 7) // 8
            bits = bytes([2, size]) + int(first == 0).to_bytes(size, "little")
            self.reply = (now_s + delay_s, bytes([unit]) + (bits if function == 2 else bytes([function | 0x80, 1])))


class Line:
    """The serial port, the clock, and the real drivers and cable on them."""

    byte_s = 11 / 9600

    def __init__(self, monkeypatch, *units, echoes=False):
        self.now_s, self.units, self.echoes, self.echo = 0.0, units, echoes, b""
        for module in (cable, polled, rtu):
            monkeypatch.setattr(module, "time", self)
        monkeypatch.setattr(modbus_rtu, "SerialPort", lambda *_: self)
        keys = 'kind = "modbus-rtu"\nserial = "/dev/ttyUSB0"'
        text = "".join(f"[hardware.devices.X{n}]\n{keys}\nunit = {n + 1}\n" for n in range(len(units)))
        wiring, cables = wiring_from(f'{text}[wiring]\nA = "X0.input0"\nT = "X0.input32"'), {}
        self.wires = list(wiring.wires)
        self.banks = [device.open(self.wires, lambda _: None, cables) for device in wiring.devices.values()]
        (self.cable,) = cables.values()
        self.faults = [set() for _ in units]
        self.false_clears = 0

    def monotonic(self):
        return self.now_s

    def send(self, request):
        assert FramerRTU.check_CRC(request[:-2], int.from_bytes(request[-2:], "big"))
        self.units[request[0] - 1].hear(self.now_s + len(request) * self.byte_s, request)
        self.echo = request * self.echoes

    def receive(self, wait_s):
        if self.echo:
            echo, self.echo = self.echo, b""
            return echo
        unit = min((unit for unit in self.units if unit.reply), key=lambda unit: unit.reply[0], default=None)
        if unit is None or unit.reply[0] > self.now_s + wait_s:
            self._pass(self.now_s + wait_s)
            return b""
        self._pass(unit.reply[0])
        return unit.speak()

    def run(self, seconds):
        until_s = self.now_s + seconds
        while self.now_s < until_s:
            self._pass(self.cable.take_turns())

    def _pass(self, until_s):
        self.now_s = max(self.now_s, until_s)
        for bank, faults in zip(self.banks, self.faults, strict=True):
            faults.update(filter(None, [bank.fault]))
            self.false_clears += bank.read(self.wires[1]) is True

    def levels(self, unit=0):
        return [self.banks[unit].read(wire) for wire in self.wires]


@pytest.mark.parametrize("keeps", ["all", "first", "last"])
@pytest.mark.parametrize("is_deaf", [False, True])
@pytest.mark.parametrize("on_time", [6, 7], ids=["input0", "input32"])
def test_however_late_one_answer_is_an_occupied_track_never_reads_clear(monkeypatch, keeps, is_deaf, on_time):
    for late_s in (0.26, 0.3, 0.4, 0.55, 0.9, 1.5, 3, 4.5):
        line = Line(monkeypatch, Unit([0.005] * on_time + [late_s], BUSY_S, keeps=keeps, is_deaf=is_deaf))
        line.run(late_s + 1)
        while line.levels() != [True, False] and line.now_s < late_s + (9 if is_deaf else 3):
            line.run(0.5)
        assert not line.false_clears and line.levels() == [True, False], late_s


@pytest.mark.parametrize("keeps", ["all", "first", "last"])
@pytest.mark.parametrize("on_time", [6, 7], ids=["input0", "input32"])
def test_nor_when_the_answer_comes_just_after_it_was_given_up(monkeypatch, keeps, on_time):
    line = Line(monkeypatch, Unit([0.005] * on_time + [math.inf], BUSY_S, keeps=keeps))
    line.run(12)
    assert not line.false_clears and line.levels() == [True, False]


@pytest.mark.parametrize("first", [0, 32])
def test_nor_when_the_answer_was_owed_to_the_station_that_ran_before(monkeypatch, first):
    (unit := Unit([math.inf], BUSY_S)).hear(0, struct.pack(">BBHH", 1, 2, first, 1))
    line = Line(monkeypatch, unit)
    line.run(3)
    assert not line.false_clears and line.levels() == [True, False]


@pytest.mark.parametrize("seed", range(16))
def test_nor_does_it_when_answers_are_late_or_lost_time_after_time(monkeypatch, seed):
    dice = random.Random(seed)

    def delays():
        return [dice.choice([BUSY_S] * 6 + [None, dice.uniform(0.1, 0.8), dice.uniform(0.2, 2)]) for _ in range(60)]

    units = [Unit(delays(), BUSY_S, keeps=dice.choice(["all", "first", "last"])) for _ in range(dice.randint(1, 2))]
    line = Line(monkeypatch, *units, echoes=seed % 4 == 0)
    while any(unit.delays_s for unit in units):
        line.run(1)
    line.run(6)
    assert not line.false_clears and line.levels() == [True, False]


def test_one_lost_request_raises_no_alarm(monkeypatch):
    line = Line(monkeypatch, Unit([0.005] * 20 + [None]))
    line.run(3)
    assert line.faults == [set()] and line.levels() == [True, False]


@pytest.mark.parametrize(("dead", "sound"), [(4, 0), (4, 4), (4, 2), (8, 8)])
@pytest.mark.parametrize("after_s", [0, 2])
def test_dead_units_never_make_a_sound_one_stale_and_all_come_back(monkeypatch, dead, sound, after_s):
    line = Line(monkeypatch, *(Unit() for _ in range(dead + 1)))
    line.run(after_s)
    for unit in (*line.units[:sound], *line.units[sound + 1 :]):
        unit.usual_s = None
    line.run(12)
    assert [bool(faults) for faults in line.faults] == [n != sound for n in range(dead + 1)]
    for unit in line.units:
        unit.usual_s = 0.005
    line.run(3 + dead)
    assert [line.levels(n) for n in range(dead + 1)] == [[True, False]] * (dead + 1)


def test_a_slow_unit_among_quick_ones_is_waited_for(monkeypatch):
    line = Line(monkeypatch, *(Unit() for _ in range(5)), Unit(usual_s=0.15))
    line.run(5)
    line.faults = [set() for _ in line.units]
    line.run(5)
    assert not any(line.faults) and line.levels(5) == [True, False]
