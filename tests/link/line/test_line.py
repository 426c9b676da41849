"""The line circuit against each of EN 50159's threats, and the guarantee that the proof relies on."""

import hashlib
import itertools
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from station.circuits import traffic
from station.link.line.end import BITS, LineEnd
from station.plan.model import Block

KEY = bytes(range(32))
STALE = 3000
AT_ADEN = Block("single", ("AT",), neighbour="marshall", toward="east", stale_ms=STALE)
AT_MARSHALL = Block("single", ("MT",), neighbour="aden", toward="west", stale_ms=STALE)


def tx(*bits):
    return {f"single.tx-{bit}": True for bit in bits}


def rx(end, now):
    return {name.rpartition("rx-")[2] for name, up in end.inputs(now).items() if up}


class Pair:
    """Aden sends `bits` and Marshall listens. Marshall's clock is a year ahead."""

    AHEAD = 365 * 86_400_000

    def __init__(self, aden=None, marshall=None):
        self.aden = aden or LineEnd("aden", AT_ADEN, KEY)
        self.marshall = marshall or LineEnd("marshall", AT_MARSHALL, KEY)
        self.now, self.bits, self.recorded = 0, (), []

    def run(self, ms, east=lambda: True, west=lambda: True):
        for _ in range(ms // 10):
            self.now += 10
            if frame := self.aden.send(self.now, tx(*self.bits)):
                self.recorded.append(frame)
                if east():
                    self.deliver(frame)
            if (frame := self.marshall.send(self.now + self.AHEAD, {})) and west():
                self.aden.receive(self.now, frame)

    def frame(self, *bits):
        """Made by Aden now, and not yet delivered."""
        self.bits = bits
        return self.aden.send(self.now, tx(*bits))

    def deliver(self, frame):
        return self.marshall.receive(self.now + self.AHEAD, frame)

    @property
    def read(self):
        return rx(self.marshall, self.now + self.AHEAD)

    @property
    def alarm(self):
        return self.marshall.alarm(self.now + self.AHEAD)


def never():
    return False


@pytest.fixture
def pair():
    pair = Pair()
    pair.run(100)
    assert pair.marshall.live(pair.now + pair.AHEAD) and pair.aden.live(pair.now)
    return pair


def test_the_frame_carries_every_bit_that_the_circuits_use():
    assert set(BITS) == set(traffic.BITS)


def test_format_1_does_not_change():
    """Neighbours are upgraded one at a time. The tag is worked out here as the manual describes it."""
    body = bytes.fromhex("01 0000000000000008 0000000000000001 00000000000003e8" + "00" * 16 + "0042")
    tag = hashlib.blake2s(b"line single aden marshall east none 3000\n" + body, key=KEY, digest_size=16)
    assert LineEnd("aden", AT_ADEN, KEY, run=7).send(1000, tx("grant", "full")) == body + tag.digest()


@pytest.mark.parametrize("bit", BITS)
def test_each_bit_arrives_alone_and_at_once(pair, bit):
    assert pair.deliver(pair.frame(bit)) == "accepted"
    assert pair.read == {bit}


def test_repetition(pair):
    permissive = pair.frame("grant")
    pair.deliver(permissive)
    for _ in range(STALE // 100):
        pair.run(100, east=never)
        assert pair.deliver(permissive) == "old"
    assert pair.read == set()


def test_deletion(pair):
    pair.bits = ("grant",)
    pair.run(1000)
    assert (pair.read, pair.alarm) == ({"grant"}, None)
    pair.run(STALE, east=never)
    assert pair.read == set()
    assert pair.alarm == "block single: the line to aden is dead: nothing is heard from it"
    pair.run(STALE)
    assert (pair.read, pair.alarm) == ({"grant"}, None)


def test_a_lost_frame_or_two_does_not_drop_the_line(pair):
    pair.bits = ("clear",)
    pair.run(10)
    delivered = itertools.cycle([False, False, True, True, True])
    for _ in range(3000):
        pair.run(10, east=lambda: next(delivered))
        assert pair.read == {"clear"}


@pytest.mark.parametrize(
    ("station", "block"),
    [
        ("aden", replace(AT_ADEN, name="other")),
        ("casey", AT_ADEN),
        ("aden", replace(AT_ADEN, neighbour="casey")),
        ("aden", replace(AT_ADEN, toward="west")),
        ("aden", replace(AT_ADEN, one_way="east")),
        ("aden", replace(AT_ADEN, stale_ms=STALE + 1)),
    ],
)
def test_insertion_from_another_circuit_that_has_the_same_key(pair, station, block):
    assert pair.deliver(LineEnd(station, block, KEY).send(0, {})) == "forged"


def test_resequencing(pair):
    earlier, later = pair.frame("grant"), pair.frame()
    assert [pair.deliver(later), pair.deliver(earlier)] == ["accepted", "old"]
    assert pair.read == set()


def test_resequencing_across_the_senders_restart(pair):
    last_words = pair.frame("grant")
    pair.aden, pair.bits = LineEnd("aden", AT_ADEN, KEY), ("ask",)
    pair.run(700)
    assert pair.read == {"ask"}
    assert pair.deliver(last_words) == "unproved"
    assert pair.read == {"ask"}


def test_corruption_of_any_bit_or_of_the_length(pair):
    frame = pair.frame("grant")
    flipped = [(int.from_bytes(frame) ^ 1 << n).to_bytes(len(frame)) for n in range(8 * len(frame))]
    cut = [frame[:n] for n in range(len(frame))]
    assert {pair.deliver(bad) for bad in [*flipped, *cut, frame + b"\0"]} == {"forged"}
    assert pair.read == set()
    assert pair.deliver(frame) == "accepted"


def test_delay(pair):
    held_up = pair.frame("grant")
    pair.now += STALE
    assert pair.deliver(held_up) == "unproved"
    assert pair.read == set()


def test_time_in_transit_comes_off_a_frames_life(pair):
    held_up = pair.frame("grant")
    pair.now += STALE - 200
    pair.deliver(held_up)
    assert pair.read == {"grant"}
    pair.now += 200
    assert pair.read == set()


def test_masquerade_without_the_key():
    pair = Pair(aden=LineEnd("aden", AT_ADEN, bytes(32)))
    pair.bits = BITS
    pair.run(2 * STALE)
    assert pair.read == set()
    assert "fail authentication" in pair.alarm


def test_masquerade_by_reflection(pair):
    own = pair.marshall.send(pair.now + pair.AHEAD, tx(*BITS))
    assert pair.deliver(own) == "forged"


def test_a_recording_is_worthless_after_a_restart_to_the_same_clock_reading(pair):
    pair.bits = BITS
    pair.run(1000)
    pair.marshall = LineEnd("marshall", AT_MARSHALL, KEY)
    pair.marshall.send(pair.AHEAD, {})
    assert {pair.deliver(frame) for frame in pair.recorded} == {"unproved"}
    assert pair.read == set()
    pair.run(700)
    assert pair.read == set(BITS)


def test_a_stream_of_recordings_does_not_break_a_live_line(pair):
    old, pair.recorded = pair.recorded, []
    pair.aden, pair.bits = LineEnd("aden", AT_ADEN, KEY), ("clear",)
    pair.run(700)
    for frame in itertools.islice(itertools.cycle(old), 1000):
        pair.deliver(frame)
        pair.run(10)
        assert pair.read == {"clear"} and pair.aden.live(pair.now)


def test_a_dead_line_answers_the_newest_challenge_and_not_the_last_to_arrive():
    aden, marshall = LineEnd("aden", AT_ADEN, KEY), LineEnd("marshall", AT_MARSHALL, KEY)
    old, new = aden.send(0, {}), aden.send(STALE, {})
    marshall.receive(STALE, new)
    marshall.receive(STALE, old)
    assert aden.receive(STALE, marshall.send(STALE, {})) == "accepted"


def test_a_frame_that_proves_nothing_still_withdraws_permission(pair):
    pair.deliver(pair.frame("grant", "clear"))
    later = pair.now + STALE  # Aden's line has gone stale, so a recording can make it echo the wrong run
    pair.aden.receive(later, LineEnd("marshall", AT_MARSHALL, KEY).send(0, {}))
    assert pair.deliver(pair.aden.send(later, tx("clear", "ask"))) == "unproved"
    assert pair.read == {"clear"}


def test_a_line_that_works_one_way_is_dead(pair):
    pair.bits = ("clear",)
    pair.run(STALE + 100, west=never)
    assert pair.read == set()
    assert "no answer comes back within 3 s" in pair.alarm


def test_names_match_in_any_letter_case():
    pair = Pair(aden=LineEnd("ADEN", replace(AT_ADEN, name="Single", neighbour="Marshall"), KEY))
    pair.run(100)
    assert pair.marshall.live(pair.now + pair.AHEAD)


def test_with_no_key_nothing_is_sent_or_believed():
    pair = Pair(LineEnd("aden", AT_ADEN, None), LineEnd("marshall", AT_MARSHALL, None))
    pair.bits = BITS
    pair.run(100)
    assert (pair.recorded, pair.read, pair.aden.next_due_ms(0)) == ([], set(), None)
    assert pair.deliver(LineEnd("aden", AT_ADEN, KEY).send(0, tx(*BITS))) == "forged"
    assert "no key" in pair.alarm


def test_a_new_station_waits_to_be_answered_before_it_alarms():
    end = LineEnd("aden", AT_ADEN, KEY)
    end.send(0, {})
    assert end.alarm(STALE - 1) is None
    assert "nothing is heard" in end.alarm(STALE)


def test_a_scan_is_asked_for_at_the_instant_of_going_stale(pair):
    pair.deliver(pair.frame("grant"))
    now = pair.now + pair.AHEAD
    while rx(pair.marshall, now):
        pair.marshall.send(now, {})
        now = pair.marshall.next_due_ms(now)
    assert rx(pair.marshall, now - 1) == {"grant"}


SIDE = st.integers(0, 1)
WAIT = st.sampled_from([1, 20, 600, 1499, STALE - 601, STALE - 1, STALE])
STEP = st.one_of(
    st.tuples(st.just("wait"), SIDE, WAIT),
    st.tuples(st.just("hold a permissive frame"), SIDE, WAIT),
    st.tuples(st.just("set"), SIDE, st.sets(st.sampled_from(BITS))),
    st.tuples(st.just("deliver"), SIDE, st.integers(0, 2) | st.integers(0, 200)),
    st.tuples(st.just("exchange"), SIDE, st.none()),
    st.tuples(st.just("restart"), SIDE, st.sampled_from([0, 1000, 2**53])),
)


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.lists(STEP, min_size=20, max_size=80))
def test_a_bit_is_read_only_if_the_neighbour_sent_it_within_the_stale_time(steps):
    """The network may hand any frame ever sent to either end, at any time. Clocks start anew at a restart."""
    runs = itertools.count()

    def start(side):
        return LineEnd(("aden", "marshall")[side], (AT_ADEN, AT_MARSHALL)[side], KEY, next(runs))

    now, ends, offsets, bits = 0, [start(0), start(1)], [0, 0], [set(), set()]
    last_true, frames = [{}, {}], []

    def scan():
        for side, end in enumerate(ends):
            last_true[side].update(dict.fromkeys(bits[side], now))
            if frame := end.send(now + offsets[side], tx(*bits[side])):
                frames.append((side, frame))
        for side, end in enumerate(ends):
            for bit in rx(end, now + offsets[side]):
                assert now - last_true[1 - side][bit] < STALE

    def exchange(rounds):
        nonlocal now
        for _, side in itertools.product(range(rounds), (0, 1)):
            now += 20
            scan()
            ends[side].receive(now + offsets[side], next(f for s, f in reversed(frames) if s != side))

    scan()
    for step, side, value in steps:
        if step == "wait":
            now += value
        elif step == "set":
            bits[side] = value
        elif step == "hold a permissive frame":
            bits[side] = set(BITS)
            scan()
            held, bits[side] = next(f for s, f in reversed(frames) if s == side), set()
            now += value
            ends[1 - side].receive(now + offsets[1 - side], held)
        elif step == "deliver":
            ends[side].receive(now + offsets[side], frames[-1 - value % len(frames)][1])
        elif step == "exchange":
            exchange(3)
        else:
            ends[side], offsets[side], bits[side] = start(side), value - now, set()
        scan()

    exchange(STALE // 40)  # and whatever went before, a sound network brings the line back
    assert [rx(ends[1], now + offsets[1]), rx(ends[0], now + offsets[0])] == bits
