"""C/MRI. The bytes here are those that ArduinoCMRI and cpNode were seen to send and to take."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from station.hardware.bus import cmri
from station.hardware.bus.cable import Cable
from station.hardware.bus.cmri import Frames, frame
from station.hardware.bus.far_end import FarEnd
from station.hardware.bus.polled import Trouble
from station.hardware.drivers.cmri import SimulatedNode
from tests.hardware.rig import wiring_from

hexed = bytes.fromhex
WIRES = '[wiring]\nA = "X.input1"\nT = "X.input17"\n2R.red = "X.output1"\n2R.green = "X.output8"'
AT_STOP = {"2R.red": True, "2R.green": False}


class Port:
    """Gives the next of its replies to each poll."""

    byte_s = 0.0

    def __init__(self, *replies):
        self.sent, self._replies, self._due = [], list(replies), b""

    def send(self, data):
        self.sent.append(data.hex(" "))
        self._due = hexed(self._replies.pop(0)) if data[4:5] == b"P" else self._due

    def receive(self, _wait_s):
        data, self._due = self._due[:4], self._due[4:]
        return data


def node_on(port, keys=""):
    wiring = wiring_from(f'[hardware.devices.X]\nkind = "cmri"\nserial = "/dev/ttyUSB0"\n{keys}\n{WIRES}')
    (cable := Cable("line")).shared(lambda: cmri.Line(port))
    node = wiring.devices["X"].driver(wiring.on("X"), cable)
    node.set_up(AT_STOP)
    return node


def test_the_three_control_bytes_are_escaped_and_ff_is_not():
    assert frame(0, b"T", hexed("02 03 10 ff 00")) == hexed("ff ff 02 41 54 10 02 10 03 10 10 ff 00 03")


@pytest.mark.parametrize("data", ["ff ff 02", "ff ff 10 02"], ids=["ArduinoCMRI", "cpNode"])
def test_data_that_look_like_the_start_of_a_frame_are_data(data):
    frames, heard = Frames(), hexed(f"00 ff ff ff 02 42 52 {data} 03")
    assert [found for byte in heard for found in frames.hear(bytes([byte]))] == [(1, b"R", hexed("ff ff 02"))]


@pytest.mark.parametrize(
    ("keys", "set_up", "outputs"),
    [
        ("", "4d 00 00 00", 6),
        ('node = "cpnode"', "43 00 00 00 00 10 03 10 02 ff ff ff ff ff ff", 2),
        ('node = "cpnode"\ninputs = 32\noutputs = 40', "43 00 00 00 00 04 05 ff ff ff ff ff ff", 5),
        ('node = "susic"', "4e 00 00 01 09", 3),
        (
            'node = "susic"\ncard_bits = 32\ncards = ["output", "input", "empty", "output", "input"]',
            "58 00 00 10 02 86 01",
            8,
        ),
    ],
)
def test_a_dead_hosts_frame_is_ended_and_then_the_node_is_set_up_and_given_every_output(keys, set_up, outputs):
    node_on(port := Port(), keys)
    transmit = f"ff ff 02 41 54 10 02 {'00 ' * (outputs - 1)}03"
    assert port.sent == ["03 03", f"ff ff 02 41 49 {set_up} 03", transmit]


@pytest.mark.parametrize(
    "reply",
    [
        "ff ff 02 41 52 ff ff 03",
        "ff ff 02 41 52 ff ff ff ff 03",
        "ff ff 02 42 52 ff ff ff 03",
        "ff ff 02 41 52 ff ff ff",
    ],
    ids=["short", "long", "another's", "unended"],
)
def test_only_a_whole_reply_from_the_right_node_is_taken(reply):
    node = node_on(Port(reply, "ff ff 02 41 50 03 ff ff 02 41 52 10 02 00 00 03"))  # after the echo of its own poll
    with pytest.raises(Trouble):
        node.read()
    assert node.read() == {"A": True, "T": False}


def test_a_node_of_unknown_size_may_not_change_its_size():
    node = node_on(Port("ff ff 02 41 52 00 00 00 ff 03", "ff ff 02 41 52 00 00 ff 03"), 'node = "cpnode"')
    assert node.read() == {"A": False, "T": False}
    with pytest.raises(Trouble, match="garbled"):
        node.read()


def test_outputs_are_sent_again_at_the_next_turn_and_then_twice_a_second(monkeypatch):
    clock = SimpleNamespace(now_s=0.0, sleep=lambda _: None, monotonic=lambda: clock.now_s)
    monkeypatch.setattr(cmri, "time", clock)
    node, sent = node_on(port := Port(*["ff ff 02 41 52 00 00 00 03"] * 5)), []
    for clock.now_s in (0.0, 0.1, 0.2, 0.5, 0.6):
        port.sent.clear()
        node.read()
        sent.append(len(port.sent) - 1)
    assert sent == [0, 1, 0, 0, 1]


def test_a_dead_node_does_not_disturb_another_on_its_line(start, quick_recovery):
    keys = 'kind = "cmri"\nserial = "/dev/ttyUSB0"\nstale = "2 s"'
    text = f'[hardware.devices.X]\n{keys}\n[hardware.devices.Y]\n{keys}\naddress = 9\n{WIRES}\nB = "Y.input0"'
    wiring, line = wiring_from(text), FarEnd()
    nodes = {name: SimulatedNode(device, line) for name, device in wiring.devices.items()}
    nodes["Y"].answers = False
    nodes["X"].put(17, True)
    station = start(replace(wiring, devices={name: node.device for name, node in nodes.items()}))
    station.write({"2R.green": True})
    station.until(lambda: station.values["T"] and nodes["X"].level(8) and list(station.alarms) == ["device Y"])
    assert station.pins.lost == {"B"}
    nodes["Y"].answers = True
    station.until(lambda: not station.alarms)
    station.pins.close()
    line.close()
