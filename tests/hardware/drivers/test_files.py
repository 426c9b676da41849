"""What `check`, `--assign` and `broker-config` make of each kind of board."""

import pytest

from station.deploy.bundle import extras
from station.errors import FileError
from station.hardware.cabinet.assign import assign
from station.hardware.devices import nodes_of
from station.hardware.drivers import KINDS
from station.link.broker.access import clients
from station.stationfile import parse_station
from tests.hardware.rig import PLAN

CMRI, DCC = 'kind = "cmri"\nserial = "/dev/ttyUSB0"', 'kind = "dcc-ex"\nhost = "dccex.local"'
NODE, PIXELS = 'kind = "mqtt"\ndialect = "mqtt-io"\ntopic = "yard"', 'kind = "ws2812"\npixels = 8'
SOLENOID = '[switches.1]\nmotor = "solenoid"'
BROKER = '[mqtt]\nbroker = "mqtt://127.0.0.1:1"\n'


def read(keys, wires=""):
    return parse_station(f"{PLAN}{BROKER}[hardware.devices.X]\n{keys}\n[wiring]\n{wires}", "halt.toml")


def warnings(file):
    return [warning.what for warning in file.warnings if "there is no pin" not in warning.what]


@pytest.mark.parametrize(
    ("keys", "wires", "words"),
    [
        (CMRI, 'T = "X.input24"', "input0 to input23"),
        (CMRI, 'T = "X.output0"', "input0 to input23"),
        (f'{CMRI}\nnode = "cpnode"\ninputs = 12', "", "multiple of 8"),
        (f'{CMRI}\nnode = "susic"\ncards = ["output"]', 'T = "X.input0"', "X has no inputs"),
        (f"{CMRI}\n[hardware.devices.Y]\n{CMRI}\naddress = 1\nbaud = 9600", "", "same kind, baud"),
        (f'{DCC}\nserial = "/dev/ttyACM0"', "", "it has a host too"),
        (DCC, '2R.red = "X.accessory2045"', "accessory1 to accessory2044"),
        (DCC, '2R.red = "X.accessory1"\n2R.green = "X.accessory1"', "used by 2R.red"),
        (
            DCC,
            '1.motor-normal = "X.accessory1"\n1.motor-reverse = { pin = "X.accessory1", active = "low" }',
            "same way",
        ),
        (NODE.replace("yard", "yard/#"), "", "not a node's topic"),
        (NODE, 'T = "X.a/+"', "cannot be part of a topic"),
        (NODE.replace("mqtt-io", "tasmota"), 'T = "X.POWER1"', "Switch1 to Switch32"),
        ('kind = "pca9685"\naddress = 0x70', "", "0x40 to 0x6f, or 0x71 to 0x77"),
        ('kind = "pca9685"', 'T = "X.channel0"', "has no inputs"),
        (PIXELS, '1.motor-normal = "X.pixel0"', "cannot work a motor"),
        (PIXELS, '2R.red = "X.pixel0"\nalarm = "X.pixel0"', "used by 2R.red"),
        (PIXELS, '2R.red = "X.pixel0"\nT = 10', "belongs to the SPI bus"),
        (f'{PIXELS}\ncolours = {{ yelow = "#ffaa00" }}', '2R.yellow = "X.pixel0"', "no lamp here"),
    ],
)
def test_a_fault_is_refused_with_its_remedy(keys, wires, words):
    with pytest.raises(FileError, match=words):
        read(keys, wires)


@pytest.mark.parametrize(
    ("keys", "wires", "words"),
    [
        (CMRI, '2R.green = "X.output0"', "holds its outputs if the station or the link dies, so 2R.green"),
        (f"{CMRI}\nwatchdog = true", '2R.green = "X.output0"', None),
        (CMRI, '2R.red = "X.output0"\nT = "X.input0"', None),
        (f"{CMRI}\n{SOLENOID}", '1.motor-normal = "X.output0"', "can stay on and burn"),
        (f'{CMRI}\nnode = "susic"', "", "cards are guessed"),
        (CMRI, 'T = { pin = "X.input0", occupied = "low" }', "read CLEAR while X sends a 1 bit"),
        (CMRI, 'T = { pin = "X.input0", occupied = "high" }', "read clear with a train there"),
        (DCC, 'T = "X.sensor1"', None),
        (DCC, 'T = { pin = "X.sensor1", occupied = "low" }', "read clear with a train there"),
        (DCC, '2R.green = "X.output1"', "2R.green can stay on"),
        (f"{DCC}\n{SOLENOID}", '1.motor-normal = "X.accessory1"\n1.motor-reverse = "X.accessory1"', None),
        (f"{DCC}\nwatchdog = true", '1.motor-normal = "X.accessory1"', "to itself"),
        (NODE, 'T = "X.t"', "believed for some 15 s"),
        (f"{NODE}\n{SOLENOID}", 'T = "X.t"\n1.motor-normal = "X.n"', None),
        (f"{NODE}\ntrust_retained = true", "", "may be out of date"),
        ('kind = "pcf8574"\n[hardware]\nheartbeat = 27', '2R.green = "X.P0"', "on while X starts"),
        (PIXELS, '2R.green = "X.pixel0"', "nothing cuts the outputs"),
    ],
)
def test_check_warns_where_a_failure_is_not_restrictive(keys, wires, words):
    assert [words in what for what in warnings(read(keys, wires))] == [True] * bool(words)


PLANT = (
    'format = 1\nname = "yard"\nplan = '
    + str([f"M{n} S{n}> T{n}[W{n}{way}] {to}" for n in range(6) for way, to in (("N", f"M{n + 1}"), ("R", f"Y{n}"))])
    + f'\n{BROKER}[switches.W0]\nmotor = "solenoid"\n'
)


def assigned(text, *kinds):
    lines = assign(parse_station(text, "yard.toml").wiring, "[hardware" not in text, kinds)
    return lines, parse_station(text + lines, "yard.toml")


@pytest.mark.parametrize("kind", KINDS)
def test_assign_uses_the_kind_that_it_is_told_and_says_what_to_buy(kind):
    lines, file = assigned(PLANT, kind)
    boards = [device for device in file.wiring.devices.values() if device.kind == kind]
    assert not file.wiring.missing and f"# To buy: {len(boards)} x {KINDS[kind].board}" in lines
    assert all(file.wiring.device(wire.device) in boards for wire in file.wiring.wires if wire.kind == "lamp")
    assert all("holds its outputs" in what or "nothing cuts" in what for what in warnings(file))
    assert bool(file.wiring.on("")) == bool(boards[0].header_pins)  # or else it runs on any machine


def test_assign_takes_several_kinds_in_order():
    wiring = assigned(PLANT, "WS2812", "cmri")[1].wiring
    used = {(wire.kind, wiring.device(wire.device).kind) for wire in wiring.wires if wire.kind in ("lamp", "track")}
    assert used == {("lamp", "ws2812"), ("track", "cmri")}


def test_assign_keeps_a_station_off_the_pi_and_on_the_line_that_it_has():
    text = f'{PLANT}[hardware.devices.N]\nkind = "cmri"\nserial = "/dev/ttyACM3"\nbaud = 57600\n[wiring]\n'
    wiring = assigned(text)[1].wiring
    assert not wiring.on("") and not wiring.missing
    assert [(each.serial, each.baud, each.address) for each in wiring.devices.values()] == [
        ("/dev/ttyACM3", 57600, 0),
        ("/dev/ttyACM3", 57600, 1),
    ]


@pytest.mark.parametrize(
    ("keys", "pin", "needed"),
    [(CMRI, "output0", ["serial"]), (DCC, "output1", []), (NODE, "red", []), (PIXELS, "pixel0", ["pixels"])],
)
def test_a_deployed_station_is_given_only_the_libraries_of_its_boards(keys, pin, needed):
    assert extras(read(keys, f'2R.red = "X.{pin}"').wiring, None) == needed


def test_a_node_on_a_secured_broker_may_use_only_its_own_topics():
    file = read(NODE, 'T = "X.t"\n2R.red = "X.r"')
    station, node, office, _ = clients([file.plant], "ctc", nodes=nodes_of(file.wiring))
    assert (node.name, node.writes) == ("node.halt.x", ("yard/status", "yard/input/t", "yard/output/r"))
    assert "yard/output/r/set" in node.reads and set(node.reads) <= set(station.writes)
    assert set(node.writes) <= set(station.reads) and not set(node.writes) & {*station.writes, *office.writes}
