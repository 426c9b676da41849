"""The `[wiring]` and `[hardware]` tables, and the pins that `--assign` finds."""

import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from station.errors import FileError
from station.hardware.cabinet.assign import assign
from station.hardware.load import wiring_of
from station.hardware.pins import open_pins
from station.plan.table import Table
from tests.hardware.rig import PLAN, wiring_from

MCP = '[hardware.devices.X]\nkind = "mcp23017"\n'
TCP = '[hardware.devices.X]\nkind = "modbus-tcp"\nhost = "127.0.0.1"\n'
RTU = '[hardware.devices.X]\nkind = "modbus-rtu"\nserial = "/dev/serial0"\n'
BLOCK = 'format = 1\nname = "a"\nplan = ["A 2R> T <2L B"]\n[blocks.K]\ntracks = ["B"]\nneighbour = "b"\n'


def read(text):
    root = Table.parse(text, "halt.toml")
    return wiring_of(root), [warning.what for warning in root.problems.warnings]


@pytest.mark.parametrize(
    "text",
    [
        "[wiring]\n1.normal = 5",
        '[wiring]\n"1.NORMAL" = "gpio5"',
        '[Wiring]\n1.Normal = { Pin = "GPIO 5", bias = "Up" }',
        "[wiring]\n1.normal.pin = 5",
        "[wiring.1]\nnormal = 5",
        '[wiring."1.normal"]\npin = "5"\ndebounce = "0.01 Seconds"',
    ],
)
def test_every_spelling_is_the_same_wire(text):
    (wire,) = wiring_from(text).wires
    assert (wire.name, wire.pin, wire.active_high, wire.bias, wire.debounce_ms) == ("1.normal", 5, False, "up", 10)


@pytest.mark.parametrize("name", ["T", "1.normal", "1.overload", "power"])
@pytest.mark.parametrize("option", ["", ', bias = "down"', ', bias = "up"', ', active = "low"', ', active = "high"'])
def test_whatever_is_left_unsaid_a_broken_wire_is_restrictive(name, option):
    pins = open_pins(wiring_from(f"[wiring]\n{name} = {{ pin = 5{option} }}"), lambda: None, mock=True)
    pins.field.cut(name)
    assert pins.read(0)[name] == (name == "1.overload")


@pytest.mark.parametrize(
    ("text", "what"),
    [
        ("[wiring]\nA = 5\nT = 5", "GPIO5 is used by A (line 5) too"),
        ("[hardware]\nheartbeat = 20\n[wiring]\nA = 20", None),
        (MCP + '[wiring]\nA = "X.GPA0"\nT = "x.a0"', "X.GPA0 is used by A"),
        ("[wiring]\nT = 0", "belongs to the bus"),
        (MCP + "[wiring]\nT = 3", "belongs to the I2C bus to X"),
        (RTU + "[wiring]\nT = 15", "belongs to the serial line to X"),
        ("[wiring]\nT = 28", "the Pi has no pin"),
        ("[wiring]\nT = -1", "the Pi has no pin"),
        ("[wiring]\nT = true", "not a pin"),
        ("[wiring]\nT = [5]", "not a pin"),
        ('[wiring]\nT = { pin = 2, bias = "down" }', "fixed pull-up"),
        ('[wiring]\nT = { pin = 3, active = "high" }', "fixed pull-up"),
        (MCP + '[wiring]\nT = { pin = "X.GPA0", bias = "down" }', "no pull-down"),
        (TCP + '[wiring]\nT = { pin = "X.input0", bias = "up" }', "no bias"),
        (MCP + '[wiring]\nT = "X.GPB7"', "GPA7 and GPB7"),
        (MCP + '[wiring]\nT = "Y.GPB1"', 'no device "y"'),
        (TCP + '[wiring]\nT = "X.coil0"', "not a Modbus input"),
        ("[wiring]\n1.nromal = 5", "Did you mean 1.normal?"),
        ('[wiring]\n1.normal = 5\n"1.normal" = 6', "wired twice"),
        ('[wiring]\nT = { pin = 5, activ = "low" }', "Did you mean active?"),
        ('[wiring]\nT = { active = "low" }', "pin is missing"),
        ('[wiring]\n2R.red = { pin = 5, debounce = "1 ms" }', "unknown key"),
        ("[wiring]\nT = { pin = 5, debounce = 10 }", "has no unit"),
        ('[hardware]\ndebounce = "10 s"', "a train could pass unseen"),
        ('[hardware]\ngpio = "pigpio"', "there is no choice"),
        (MCP + '[hardware]\nheartbeat = "X.GPA0"', "Pi's own pins"),
        ('[wiring]\nT = "X.P0"\n[hardware.devices.X]\nspeed = 3\nkind = "mcp23018"', "Did you mean mcp23017?"),
        (MCP + "address = 20", "0x20 to 0x27"),
        (MCP + 'stale = "1 min"', "a train could pass unseen"),
        (MCP + "[hardware.devices.Y]\nkind = 'mcp23017'", None),
        (TCP.replace("127.0.0.1", "127.0.0.1:502"), "port is a key of its own"),
    ],
)
def test_a_fault_is_refused_once_at_its_line(text, what):
    with pytest.raises(FileError) as refusal:
        wiring_from(text)
    (problem,) = (problem for problem in refusal.value.problems if not problem.warning)
    assert (what or " too. ") in str(problem)
    assert what is None or problem.line == (PLAN + text).strip().count("\n") + 1


@pytest.mark.parametrize(
    ("text", "what"),
    [
        ("2R.green = 8", "can be on while the Pi boots"),
        ("2R.green = 14", "can be on while the Pi boots"),
        ('2R.green = { pin = 17, active = "low" }', "can be on while the Pi boots"),
        ('2R.green = { pin = "X.coil0", active = "low" }', "is on while X starts"),
        ('1.normal = { pin = 5, active = "high", bias = "up" }', "a broken wire would not"),
        ('1.normal = { pin = "X.input0", active = "low" }', "a broken wire would not"),
        ('2R.green = { pin = 5, active = "low" }\n2R.yellow = 17\n2R.red = 6', None),
    ],
)
def test_warnings(text, what):
    _, warnings = read(f"{PLAN}{TCP}[hardware]\nheartbeat = 27\n[wiring]\n{text}")
    found = [warning for warning in warnings if "there is no pin for" not in warning]
    assert len(warnings) == len(found) + 1
    assert [what in warning for warning in found] == [True] * bool(what)


def test_outputs_with_no_heartbeat_are_warned_of_and_a_bare_plan_is_not():
    assert any("nothing cuts the outputs" in what for what in read(PLAN + "[wiring]\n2R.red = 17")[1])
    assert read(PLAN)[1] == []


def test_line_circuits_need_pins_only_on_wires():
    assert not [name for name in read(BLOCK)[0].missing if name.startswith("K.")]
    assert {"K.rx-clear", "K.tx-clear"} <= set(read(BLOCK + 'line = "wires"')[0].missing)
    with pytest.raises(FileError, match="runs over the broker"):
        read(BLOCK + "[wiring]\nK.rx-clear = 5")


@pytest.mark.parametrize(("sidings", "kinds"), [(1, set()), (4, {"mcp23017"}), (30, {"mcp23017", "modbus-rtu"})])
def test_assigned_pins_load_with_no_warning(sidings, kinds):
    plan = [
        f"M{n} S{n}> T{n}[W{n}{way}] {to}" for n in range(sidings) for way, to in (("N", f"M{n + 1}"), ("R", f"Y{n}"))
    ]
    text = f"format = 1\nname = 'yard'\nplan = {plan}\n"
    text += assign(read(text)[0], new_tables=True)
    wiring, warnings = read(text)
    assert not warnings and not wiring.missing and wiring.heartbeat
    assert {device.kind for device in wiring.devices.values()} == kinds
    assert not {wire.pin for wire in wiring.on("")} & {2, 3, 7, 8, 9, 10, 11, 14, 15}  # I2C, SPI and the serial line
    assert "Every terminal" in assign(wiring, new_tables=False)


def test_assign_wires_the_panel_and_the_release_that_a_file_asks_for():
    text = f"{PLAN}panel = true\n[switches.1]\nemergency_release = true\n"
    wiring, warnings = read(text + assign(read(text)[0], new_tables=True))
    assert not warnings and {wire.name for wire in wiring.unwired} == {
        "power",
        "call",
        "alarm",
        "1.overload",
        "2R.green",
    }


def test_assign_keeps_to_pins_that_are_free():
    text = f"{PLAN}[hardware]\nheartbeat = 26\n[wiring]\nA = 5\n2R.red = 27\n"
    wiring, warnings = read(text + assign(read(text)[0], new_tables=False))
    assert not warnings and not wiring.missing


KEYS = st.sampled_from(["T", "1", "normal", "2R", "red", "pin", "active", "bias", "debounce", "", "X", "kind"])
KEYS |= st.sampled_from(["devices", "heartbeat", "host", "serial", "address", "poll", "chatter"])
LEAVES = st.integers() | st.text() | st.floats() | st.booleans() | st.lists(st.integers(), max_size=1)
LEAVES |= st.sampled_from([5, "X.GPA0", "X.coil1", "low", "mcp23017", "modbus-tcp", "modbus-rtu", "1 s"])
TABLES = st.recursive(LEAVES, lambda inner: st.dictionaries(KEYS, inner, max_size=4), max_leaves=10)


@settings(max_examples=80, deadline=None)
@given(TABLES, TABLES)
def test_junk_is_read_or_refused_and_never_a_traceback(wiring, hardware):
    plan = Table.parse(PLAN, "halt.toml")
    root = Table({key: plan.raw(key) for key in plan} | {"wiring": wiring, "hardware": hardware}, {}, plan.problems)
    with contextlib.suppress(FileError):
        assert open_pins(wiring_of(root), lambda: None, mock=True).read(0)["T"]
