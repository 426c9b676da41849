"""A siding end's pin layer on any backend, seen from the scan's side and from the field's."""

import time

from station.hardware.load import wiring_of
from station.plan.table import Table

PLAN = 'format = 1\nname = "halt"\nplan = ["A 2R> T[1N] B", "A 2R> T[1R] C"]\n'
INPUTS = ("A", "T", "1.normal", "1.overload")
OUTPUTS = ("2R.red", "2R.yellow", "2R.green", "1.motor-normal", "1.motor-reverse")
NUMBER = dict(zip((*INPUTS, *OUTPUTS), (4, 5, 6, 8, 9, 10, 11, 12, 13), strict=True))


def now_ms():
    return time.monotonic_ns() // 1_000_000


def wiring_from(text):
    return wiring_of(Table.parse(PLAN + text, "halt.toml"))


def wiring_text(pin, hardware=""):
    """`pin(name, number)` gives a pin as TOML. The green lamp is on an active-low relay board."""
    lines = {name: pin(name, number) for name, number in NUMBER.items()}
    lines["2R.green"] = f'{{ pin = {lines["2R.green"]}, active = "low" }}'
    return f"[hardware]\n{hardware}\n[wiring]\n" + "".join(f"{name} = {pin}\n" for name, pin in lines.items())


def on_pi(_name, number):
    return number


def on_expander(_name, number):
    return f'"X.GP{"AB"[number // 8]}{number % 8}"'


def on_module(name, number):
    return f'"X.{"input" if name in INPUTS else "coil"}{number}"'


class Scanner:
    """Calls the pin layer as the service does."""

    def __init__(self, pins):
        self.pins, self.values, self.alarms = pins, {}, {}

    def scan(self):
        self.values |= self.pins.read(now_ms())
        self.pins.beat(now_ms())
        self.alarms = {key: text for key, text in (self.alarms | dict(self.pins.take_alarms())).items() if text}

    def until(self, condition):
        deadline = time.monotonic() + 30
        while self.scan() or not condition():
            assert time.monotonic() < deadline, (self.values, self.alarms)
            time.sleep(0.002)

    def write(self, outputs):
        self.pins.write(now_ms(), outputs)
