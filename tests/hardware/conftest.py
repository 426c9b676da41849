import os
import sys
import uuid
from types import SimpleNamespace

import pytest
from smbus2 import smbus2

from station.hardware import mcp23017, pi, real
from station.hardware.pins import Pins
from tests.hardware.chips import Header, Mcp23017
from tests.hardware.modules import Module
from tests.hardware.rig import Scanner

_GPIOZERO_BACKENDS = ("gpiozero.pins.lgpio", "gpiozero.pins.rpigpio")


@pytest.fixture
def own_claims(monkeypatch):
    """Tests that run side by side each have a Pi of their own."""
    monkeypatch.setattr(real, "CLAIM_PREFIX", uuid.uuid4().hex)


@pytest.fixture
def header(monkeypatch, own_claims):
    header = Header()
    monkeypatch.setitem(sys.modules, "lgpio", header.lgpio())
    monkeypatch.setitem(sys.modules, "RPi", SimpleNamespace(GPIO=header.rpi_gpio()))
    monkeypatch.setattr(pi, "find_chip", lambda: (4, "pinctrl-bcm2711"))
    yield header
    for name in _GPIOZERO_BACKENDS:
        sys.modules.pop(name, None)


@pytest.fixture
def expander(monkeypatch, own_claims):
    chip = Mcp23017()
    monkeypatch.setattr(smbus2, "ioctl", chip.ioctl)
    monkeypatch.setattr(mcp23017, "SMBus", lambda _path: smbus2.SMBus(os.devnull))
    return chip


@pytest.fixture
def module():
    yield (module := Module())
    module.close()


@pytest.fixture
def serial_module():
    yield (module := Module(serial=True))
    module.close()


@pytest.fixture
def start():
    """Opens a wiring, and closes it after the test."""
    opened = []

    def start(wiring, wake=lambda: None, mock=False):
        opened.append(Pins(wiring, wake, mock))
        return Scanner(opened[-1])

    yield start
    for pins in opened:
        pins.close()
