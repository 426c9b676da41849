import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from station.errors import WordingError
from station.relays.expr import FALSE, TRUE, closed, up, was
from station.relays.network import Network, Relay
from station.relays.parse import MAX_DEPTH, parse
from station.relays.rack import Rack, Unsettled


def rack_of(**circuits):
    relays = []
    for name, circuit in circuits.items():
        text, *times = circuit if isinstance(circuit, tuple) else (circuit,)
        relays.append(Relay(name, parse(text, str), *times, hand_written=True))
    return Rack(Network(["K"], [], relays))


def feed(rack, now_ms, on):
    rack.feed(0, on)
    rack.scan(now_ms)


expressions = st.recursive(
    st.sampled_from("ABC"),
    lambda inner: st.one_of(
        st.builds("not {}".format, inner),
        st.builds("({})".format, inner),
        st.builds("{} {} {}".format, inner, st.sampled_from(["and", "or"]), inner),
    ),
    max_leaves=12,
)


@settings(derandomize=True, deadline=None)
@given(expressions, st.tuples(st.booleans(), st.booleans(), st.booleans()))
def test_a_compiled_circuit_means_what_python_would_make_of_it(text, levels):
    inputs = dict(zip("ABC", levels, strict=True))
    circuit = parse(text, str)
    rack = Rack(Network("ABC", [], [Relay("X", circuit), Relay("Y", ~circuit)]))
    for index, on in enumerate(levels):
        rack.feed(index, on)
    rack.scan(0)
    expected = eval(text, {}, inputs)
    assert (rack.is_up("X"), rack.is_up("Y"), closed(circuit, inputs.get)) == (expected, not expected, expected)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "ends where it needs a name"),
        ("A and", "ends where it needs a name"),
        ("(A", "closing bracket"),
        ("A B", 'found "B"'),
        ("A && B", 'found "&"'),
        ("A – B", "typographic dash"),
        ("__import__('os')", 'found "("'),
        ("(" * (MAX_DEPTH + 1) + "A" + ")" * (MAX_DEPTH + 1), "deep"),
        ("A or " * 5000 + "A", "more than 4000 words"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_circuit_says_what_is_wrong(text, complaint):
    with pytest.raises(WordingError) as caught:
        parse(text, str)
    assert complaint in str(caught.value)


def test_constants_fold_away():
    assert (up("A") & TRUE, up("A") & FALSE, up("A") | TRUE, ~TRUE) == (up("A"), FALSE, TRUE, FALSE)


def test_a_pick_up_time_starts_afresh_after_any_break():
    rack = rack_of(T=("K", 1000))
    for now_ms, on in [(0, True), (999, False), (1000, True), (1999, True)]:
        feed(rack, now_ms, on)
        assert not rack.is_up("T")
    feed(rack, 2000, True)
    assert rack.is_up("T")


def test_a_slow_drop_bridges_a_gap():
    rack = rack_of(T=("K", 0, 1000))
    for now_ms, on in [(0, True), (10, False), (1009, True), (1500, False), (2499, False)]:
        feed(rack, now_ms, on)
        assert rack.is_up("T")
    feed(rack, 2500, False)
    assert not rack.is_up("T")


def test_a_timer_does_not_roll_over_after_a_long_uptime():
    rack = rack_of(T=("K", 1000))
    feed(rack, 2**63 - 500, True)
    feed(rack, 2**63 + 499, True)
    assert not rack.is_up("T")
    feed(rack, 2**63 + 500, True)
    assert rack.is_up("T")


def test_a_relay_can_flash_through_its_own_back_contact():
    rack, seen = rack_of(F=("not F", 500, 500)), []
    for now_ms in range(0, 2001, 500):
        rack.scan(now_ms)
        seen.append(rack.is_up("F"))
    assert seen == [False, True, False, True, False]


def test_file_order_decides_a_race():
    first, second = rack_of(A="K and not B", B="K and not A"), rack_of(B="K and not A", A="K and not B")
    for rack in (first, second):
        feed(rack, 0, True)
    assert (first.is_up("A"), first.is_up("B"), second.is_up("A"), second.is_up("B")) == (True, False, False, True)


def test_a_chain_written_backward_settles_in_one_scan():
    rack = rack_of(**{f"R{n}": f"R{n + 1}" for n in range(100)}, R100="K")
    feed(rack, 0, True)
    assert rack.is_up("R0")


def test_a_buzzer_is_a_fault_that_names_its_relay():
    rack = rack_of(QUIET="K", BUZZ="K and not BUZZ")
    with pytest.raises(Unsettled, match=r"^BUZZ$"):
        feed(rack, 0, True)


def test_a_derived_stick_cannot_catch_a_hand_written_glitch():
    glitch = Relay("G", up("K") & ~up("H"), hand_written=True)
    relays = [glitch, Relay("H", up("K") | up("S"), hand_written=True), Relay("S", up("G") | was("S"))]
    rack = Rack(Network(["K"], [], relays))
    feed(rack, 0, True)
    assert not rack.is_up("S")


def test_a_snapshot_carries_running_timers():
    rack, copy = rack_of(T=("K", 1000)), rack_of(T=("K", 1000))
    feed(rack, 0, True)
    copy.restore(json.loads(json.dumps(rack.snapshot())))
    copy.scan(1000)
    assert copy.is_up("T")
