"""MQTT nodes, on real Mosquitto: the real mqtt-io, and what a broker's store can do."""

import json
import signal
import subprocess
import sys
import uuid
from contextlib import closing
from dataclasses import replace

import pytest
from paho.mqtt import publish, subscribe

from station.cli.broker_config import broker_config
from station.hardware.bus.mqtt.dialects import DIALECTS, Topics
from station.hardware.bus.mqtt.picture import Picture
from station.hardware.load import load_wiring
from tests.conftest import free_port
from tests.hardware.rig import PLAN, wiring_from
from tests.link.railway import SecuredBroker

SOLENOID = '[switches.1]\nmotor = "solenoid"\n'
WIRES = 'T = "X.in1"\n2R.red = "X.out1"\n2R.green = "X.out2"\n'
pytestmark = pytest.mark.usefixtures("quick_recovery")


def wired(url, dialect, topic, wires=WIRES, keys=""):
    device = f'kind = "mqtt"\ndialect = "{dialect}"\ntopic = "{topic}"\npoll = "50 ms"\nstale = "1 s"\n{keys}'
    return wiring_from(f'{SOLENOID}[mqtt]\nbroker = "{url}"\n[hardware.devices.X]\n{device}\n[wiring]\n{wires}')


def retain(broker, messages):
    publish.multiple([(topic, payload, 1, True) for topic, payload in messages.items()], broker.host, broker.port)


class MqttIo:
    """Its input always reads on, and it prints what it does to its outputs."""

    def __init__(self, broker, folder):
        self._config, self._log = folder / "mqtt-io.yml", folder / "mqtt-io.log"
        config = {
            "mqtt": {"host": broker.host, "port": broker.port, "topic_prefix": "yard", "reconnect_delay": 1},
            "gpio_modules": [{"name": "on", "module": "mock"}, {"name": "printed", "module": "stdio"}],
            "digital_inputs": [{"name": "in1", "module": "on", "pin": 0}],
            "digital_outputs": [{"name": f"out{n}", "module": "printed", "pin": n} for n in (1, 2, 3)],
        }
        config["mqtt"]["keepalive"] = 2
        self._config.write_text(json.dumps(config))
        self.start()

    def start(self):
        with self._log.open("w") as log:
            command = [sys.executable, "-u", "-m", "mqtt_io", self._config]
            self.process = subprocess.Popen(command, stdout=log, stderr=log)

    def levels(self, pin):
        start = f"set_pin(pin={pin}, value="
        return [line[len(start)] == "T" for line in self._log.read_text().splitlines() if line.startswith(start)]

    def close(self):
        self.process.kill()
        self.process.wait()


def test_the_real_mqtt_io_through_a_freeze_a_broker_restart_and_a_crash(broker, tmp_path, start):
    retain(broker, {"yard/output/out2/set": "ON"})
    station = start(wired(broker.url, "mqtt-io", "yard", f'{WIRES}1.motor-reverse = "X.out3"'))

    def is_sound():
        return station.values["T"] and not station.alarms

    def says(words):
        return lambda: not station.values["T"] and words in station.alarms.get("device X", "")

    station.until(says("does not answer"))
    with closing(MqttIo(broker, tmp_path)) as node:
        station.until(is_sound)
        assert node.levels(1)[-1] and not any(node.levels(2))  # the retained command was taken away in time

        station.write({"1.motor-reverse": True})  # and it is never told to stop
        station.until(lambda: node.levels(3)[-2:] == [True, False])

        node.process.send_signal(signal.SIGSTOP)
        station.until(says("does not answer"))
        node.process.send_signal(signal.SIGCONT)
        station.until(is_sound)

        broker.restart()
        station.until(says("has not told of T"))

        node.close()
        station.until(says("is off line"))
        node.start()
        station.until(lambda: is_sound() and node.levels(1)[-1:] == [True])


@pytest.mark.parametrize("wires", [WIRES, 'T = "X.in1"'], ids=["with outputs", "inputs alone"])
def test_what_the_broker_has_kept_of_a_dead_node_clears_nothing(shared_broker, start, wires):
    topic = uuid.uuid4().hex
    kept = {"status": "online", "binary_sensor/in1/state": "ON", "switch/out1/state": "ON", "switch/out2/state": "OFF"}
    retain(shared_broker, {f"{topic}/{leaf}": payload for leaf, payload in kept.items()})
    retain(shared_broker, {f"esphome/discover/{topic}": "{}"})
    station = start(wired(shared_broker.url, "esphome", topic, wires))
    station.until(lambda: station.values["T"] or "does not answer" in station.alarms.get("device X", ""))
    assert not station.values["T"]


def test_a_command_from_elsewhere_is_undone_and_ours_are_not_retained(shared_broker, simulate, start):
    wiring, node = simulate(wired(shared_broker.url, "esphome", topic := uuid.uuid4().hex))
    station = start(wiring)
    station.until(lambda: node.level("out1") and not station.alarms)
    publish.single(f"{topic}/switch/out2/command", "ON", 1, hostname=shared_broker.host, port=shared_broker.port)
    station.until(lambda: "2R.green was not as it had been set" in station.alarms.get("device X", ""))
    station.until(lambda: not node.level("out2") and not station.alarms)
    station.pins.close()
    retain(shared_broker, {f"{topic}/last/command": "."})
    asked = [f"{topic}/switch/+/command", f"{topic}/last/command"]
    assert subscribe.simple(asked, hostname=shared_broker.host, port=shared_broker.port).payload == b"."


def test_a_station_and_its_node_meet_on_a_broker_that_broker_config_has_secured(tmp_path, start):
    device = 'kind = "mqtt"\ndialect = "tasmota"\ntopic = "yard"'
    file, out, port = tmp_path / "halt.toml", tmp_path / "secrets", free_port()
    file.write_text(f'{PLAN}[hardware.devices.X]\n{device}\n[wiring]\nT = "X.Switch1"\n2R.red = "X.POWER1"')
    broker_config(file, out, listen="127.0.0.1", port=port)
    wiring = load_wiring(file, f"mqtts://127.0.0.1:{port}", out / "stations" / "halt")
    with SecuredBroker(out, port):
        station = start(wiring)
        with closing(replace(wiring.devices["X"], secrets=str(out / "node.halt.x")).simulate()) as node:
            node.put("Switch1", True)
            station.until(lambda: station.values["T"] and node.level("POWER1") and not station.alarms)
            station.pins.close()


def heard(dialect, messages, trusts_retained=False):
    """Each is a topic and a payload, with "kept" after them if it is from the broker's store."""
    wires = wired("mqtt://127.0.0.1:1", dialect, "n", f'T = "X.{"Switch1" if dialect == "tasmota" else "t"}"').wires
    picture = Picture(Topics(DIALECTS[dialect], "n"), list(wires), trusts_retained)
    picture.report = lambda *_: None
    for topic, payload, *kept in map(str.split, messages):
        picture.hear(topic, payload.encode(), bool(kept))
    return picture.inputs.get("T")


@pytest.mark.parametrize(
    ("dialect", "messages", "level"),
    [
        ("mqtt-io", ["n/input/t ON kept"], None),
        ("mqtt-io", ["n/input/t OFF kept"], False),
        ("mqtt-io", ["n/input/t ON", "n/input/t on"], None),
        ("mqtt-io", ["n/input/t ON", "n/status dead", "n/status running"], None),
        ("mqtt-io", ["n/status dead", "n/input/t ON", "n/status running"], True),
        # Its queue is a heap, so changes that waited for the broker come in any order.
        ("mqtt-io", ["n/status dead", "n/status running", "n/input/t OFF", "n/input/t ON"], None),
        ("mqtt-io", ["n/status running kept", "n/input/t OFF", "n/input/t ON"], True),
        ("esphome", ["n/binary_sensor/t/state ON kept"], True),
        ("esphome", ["n/status offline kept", "n/binary_sensor/t/state ON kept", "n/status online"], None),
        ("tasmota", ['tele/n/SENSOR {"Time":"0","Switch1":"ON"}', 'tele/n/SENSOR {"Switch2":"OFF"}'], True),
        ("tasmota", ['stat/n/STATUS10 {"StatusSNS":{"Switch1":"ON"}}'], True),
        ("tasmota", ['tele/n/SENSOR {"Switch1":"ON"} kept'], None),
        ("tasmota", ['tele/n/SENSOR {"Switch1":"ON"}', 'tele/n/SENSOR {"Switch1":"OF'], None),
        ("tasmota", ['tele/n/SENSOR {"Switch1":"ON"}', 'tele/n/SENSOR {"Switch1":["ON"]}'], None),
        ("tasmota", ['tele/n/SENSOR {"Switch1":"ON"}', "tele/n/SENSOR " + "[" * 9999], None),
    ],
)
def test_what_is_believed_of_an_input(dialect, messages, level):
    assert heard(dialect, messages) is level


def test_a_file_may_choose_to_trust_what_mqtt_io_retains():
    assert heard("mqtt-io", ["n/input/t ON kept"], trusts_retained=True)
