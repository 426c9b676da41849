"""Today's station takes the place of each of two released neighbours, and hears what the other really sent.

A recording cannot answer back. So today's frames must also be ones that the released end would have accepted, and
must say what those that it did answer said.
"""

import hashlib
import struct
from collections import defaultdict

import pytest

from station.core import Interlocking
from station.link.line.end import LineEnd
from station.stationfile import load_station
from tests.released.stored import RELEASED, key, rows

TICK_MS, STALE_MS = 100, 3_000  # a frame takes one tick to arrive
RUNS = {"west": 1, "east": 2}
RELEASED_BITS = 0x7F  # it pays no heed to any others


def read_as_released(frame, sender, receiver):
    """The format, the two runs and the bits; then the sequence, and the clock reading that it echoes."""
    context = f"line main {sender} {receiver} {receiver} none {STALE_MS}\n"  # each is named for where it lies
    body, secret = frame[:-16], key(f"stations/{receiver}/line.keys", sender)
    assert hashlib.blake2s(context.encode() + body, key=secret, digest_size=16).digest() == frame[-16:]
    format, run, sequence, _, echoed_run, echoed_ms, bits = struct.unpack(">BQQqQqH", body)
    return (format, run, echoed_run, bits & RELEASED_BITS), sequence, echoed_ms


@pytest.mark.parametrize(("name", "other"), [("west", "east"), ("east", "west")])
def test_traffic_is_agreed_and_reversed_and_a_train_is_passed_on(name, other):
    file = load_station(RELEASED / f"{name}.toml")
    il = Interlocking(file.logic)
    il.scan(0, {terminal: each.rest for terminal, each in file.logic.inputs.items()})
    end = LineEnd(name, file.plant.blocks["main"], key(f"stations/{name}/line.keys", other), run=RUNS[name])
    happened = defaultdict(list)
    for row in rows("line.jsonl"):
        happened[row["station"], row["ms"]].append(row)

    sent = released = None
    aspects = set()
    for now_ms in range(TICK_MS, max(ms for _, ms in happened) + 1, TICK_MS):
        for row in happened[other, now_ms - TICK_MS]:
            if "frame" in row:
                end.receive(now_ms, bytes.fromhex(row["frame"]))
        il.scan(now_ms, end.inputs(now_ms))
        for row in happened[name, now_ms]:
            if "accepted" in row:
                assert il.control(now_ms, row["step"]).accepted == row["accepted"], row
            elif "step" in row:
                verb, track = row["step"].split()
                il.scan(now_ms, {track: verb == "vacate"})
        if frame := end.send(now_ms, il.outputs(now_ms)):
            before, sent = sent, read_as_released(frame, name, other)
            assert before is None or sent[1] > before[1]
        for row in happened[name, now_ms]:
            if "frame" in row:
                released = read_as_released(bytes.fromhex(row["frame"]), name, other)
            elif "signals" in row:
                state = il.state()
                assert (state["signals"], state["blocks"]["main"]["direction"]) == (row["signals"], row["direction"])
                assert sent[0] == released[0] and now_ms - sent[2] < STALE_MS, row
                aspects.update(state["signals"].values())
    assert aspects == {"stop", "approach", "clear"} and il.breach is None
