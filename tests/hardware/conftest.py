import sys
import uuid
from dataclasses import replace

import pytest

from station.hardware import real
from station.hardware.bus import cable, polled
from station.hardware.pi import chip
from station.hardware.pins import Pins
from tests.conftest import Broker
from tests.hardware.chips import Header
from tests.hardware.modules import Module
from tests.hardware.rig import Scanner


@pytest.fixture
def own_claims(monkeypatch):
    """Tests that run side by side each have a Pi of their own."""
    monkeypatch.setattr(real, "CLAIM_PREFIX", uuid.uuid4().hex)


@pytest.fixture
def quick_recovery(monkeypatch):
    monkeypatch.setattr(polled, "RECOVERY_S", 0.2)
    monkeypatch.setattr(cable, "RETRY_S", 0.05)


@pytest.fixture(scope="module")
def shared_broker(tmp_path_factory):
    """For tests that leave it running, and have topics of their own."""
    (running := Broker(tmp_path_factory.mktemp("broker"))).start()
    yield running
    running.stop()


@pytest.fixture
def header(monkeypatch, own_claims):
    header = Header()
    monkeypatch.setitem(sys.modules, "lgpio", header.lgpio())
    monkeypatch.setitem(sys.modules, "RPi.GPIO", header.rpi_gpio())
    monkeypatch.setattr("gpiod.request_lines", header.gpiod())
    monkeypatch.setattr(chip, "find_chip", header.chip)
    return header


@pytest.fixture
def simulate(own_claims):
    """Gives the wiring with its device X at a simulated counterpart, and that counterpart."""
    made = []

    def simulate(wiring):
        made.append(counterpart := wiring.devices["X"].simulate())
        return replace(wiring, devices=wiring.devices | {"X": counterpart.device}), counterpart

    yield simulate
    for counterpart in made:
        counterpart.close()


@pytest.fixture
def module():
    yield (module := Module())
    module.close()


@pytest.fixture
def serial_module():
    yield (module := Module(serial=True))
    module.close()


@pytest.fixture
def start(simulate):
    """Opens a wiring, and closes it after the test, before any counterpart goes."""
    opened = []

    def start(wiring, wake=lambda: None, mock=False):
        opened.append(Pins(wiring, wake, mock))
        return Scanner(opened[-1])

    yield start
    for pins in opened:
        pins.close()
