"""One end of a vital line circuit, carried by a network that is not trusted.

The traffic circuits rely on one guarantee: a received bit is True only if the neighbour's bit was True at
some moment in the last `stale_ms`, by the receiver's own clock.

No clock is shared, so every frame is both a challenge and an answer. It carries the sender's run (a random
number, new at each start) and clock reading, and echoes the last such pair that it heard. A frame that echoes
my reading T of this run was made after T, so I may believe it until T + stale_ms, however long it travelled.
Nothing is stored over a restart: a new run makes every earlier frame worthless.

Pure: no clock and no I/O.
"""

import hashlib
import hmac
import os
import struct
from collections.abc import Mapping
from typing import Literal

from station.link.security.signing import KEY_BYTES
from station.names.terminals import OFFER_BITS
from station.plan.graph import BACK
from station.plan.model import Block
from station.text import format_duration

BITS = ("ask", "grant", "out", "empty", "clear", "proceed", "full", "lined")  # in their order on the wire
_FIRST_OFFER_BIT = 14
ASPECT_BITS = ("slow", "ahead", "straight", "through", "distant")  # after them, at a station that has a use for them
FRAMES_PER_STALE = 5  # news is up to two periods old when all is well, which leaves room to lose two frames

Verdict = Literal["accepted", "forged", "old", "unproved"]

_FORMAT = 1
_BODY = struct.Struct(">BQQqQqH")  # format, run, sequence, clock, echoed run, echoed clock, bits
_TAG_BYTES = 16
_NEVER = -(2**62)
_ANSWER_GAP_MS = 20  # the most often that a stranger's frames can make this end speak


class LineEnd:
    """In each scan: `receive` what has come, scan with `inputs`, then `send` that scan's outputs.

    The order matters. Sending the outputs of an earlier scan would vouch for them as new.
    """

    def __init__(
        self, station: str, block: Block, key: bytes | None, run: int | None = None, offers: bool = False
    ) -> None:
        """With no key the line is dead. `run` is for seeded simulations, and must differ at each start."""
        if block.neighbour is None or block.toward is None:
            raise ValueError(f"block {block.name} has no neighbour")
        if key is not None and len(key) != KEY_BYTES:
            raise ValueError(f"a line key is {KEY_BYTES} bytes")
        self.block = block
        self.period_ms = max(1, block.stale_ms // FRAMES_PER_STALE)
        bits = (*BITS, *ASPECT_BITS) if block.aspect_bits else BITS
        places = [*enumerate(bits), *enumerate(OFFER_BITS if offers else (), _FIRST_OFFER_BIT)]
        self._tx_names = tuple((f"{block.name}.tx-{bit}", 1 << n) for n, bit in places)
        self._rx_names = tuple((n, f"{block.name}.rx-{bit}") for n, bit in places)
        self._decoded: dict[int, dict[str, bool]] = {}
        self._signer = key and _keyed(key, block, station, block.neighbour, block.toward)
        self._checker = key and _keyed(key, block, block.neighbour, station, BACK[block.toward])

        self._run = (int.from_bytes(os.urandom(8)) if run is None else run) % (2**64 - 1) + 1  # 0 is nobody
        self._sequence = 0
        self._sent_bits = 0
        self._sent_ms = self._due_ms = _NEVER
        self._started_ms: int | None = None

        self._heard = (0, 0, 0)  # the run, sequence and clock to echo
        self._believed = (0, 0)  # the run and sequence of the last frame accepted
        self._bits = 0
        self._accepted_ms = self._expires_ms = self._forged_ms = self._unproved_ms = _NEVER

    def receive(self, now_ms: int, frame: bytes) -> Verdict:
        body = frame[: _BODY.size]
        if not self._checker or len(body) != _BODY.size or body[0] != _FORMAT:
            return self._forged(now_ms)
        tag = self._checker.copy()
        tag.update(body)
        if not hmac.compare_digest(tag.digest(), frame[_BODY.size :]):
            return self._forged(now_ms)

        _, run, sequence, clock_ms, echo_run, echo_ms, bits = _BODY.unpack(body)
        same_run = run == self._believed[0]
        if same_run and sequence <= self._believed[1]:
            return "old"
        was_live = now_ms < self._expires_ms
        fresh = echo_run == self._run and echo_ms <= now_ms < echo_ms + self.block.stale_ms
        # Sequence numbers cannot order two runs. Another run must prove that it spoke after the last frame.
        if fresh and (same_run or echo_ms > self._accepted_ms):
            self._heard, self._believed = (run, sequence, clock_ms), (run, sequence)
            self._bits, self._accepted_ms = bits, now_ms
            self._expires_ms = echo_ms + self.block.stale_ms
            if not (was_live and same_run):
                self._answer_soon()
            return "accepted"

        self._unproved_ms = now_ms
        if same_run:  # too late to give permission, but not to take it away
            self._believed = (run, sequence)
            self._bits &= bits
        # This may be a recording, so it never displaces the challenge of a neighbour that is alive.
        if same_run or not was_live:
            if run != self._heard[0]:
                self._answer_soon()
            if run != self._heard[0] or sequence > self._heard[1]:
                self._heard = (run, sequence, clock_ms)
        return "unproved"

    def live(self, now_ms: int) -> bool:
        return now_ms < self._expires_ms

    def inputs(self, now_ms: int) -> Mapping[str, bool]:
        """Every `BLOCK.rx-<bit>`. The same object is returned for the same bits."""
        bits = self._bits if now_ms < self._expires_ms else 0
        if (found := self._decoded.get(bits)) is None:
            found = self._decoded[bits] = {name: bool(bits >> n & 1) for n, name in self._rx_names}
        return found

    def send(self, now_ms: int, outputs: Mapping[str, bool]) -> bytes | None:
        """A frame, if one is due or a `BLOCK.tx-<bit>` has changed. A bit that is left out is False."""
        if self._started_ms is None:
            self._started_ms = now_ms
        bits = 0
        for name, mask in self._tx_names:
            if outputs.get(name):
                bits |= mask
        if not self._signer or (bits == self._sent_bits and now_ms < self._due_ms):
            return None
        self._sequence += 1
        self._sent_bits, self._sent_ms, self._due_ms = bits, now_ms, now_ms + self.period_ms
        body = _BODY.pack(_FORMAT, self._run, self._sequence, now_ms, self._heard[0], self._heard[2], bits)
        tag = self._signer.copy()
        tag.update(body)
        return body + tag.digest()

    def next_due_ms(self, now_ms: int) -> int | None:
        """When to scan again: a frame is due, or what was received goes stale."""
        if not self._signer:
            return None
        due_ms = min(self._due_ms, self._expires_ms) if now_ms < self._expires_ms else self._due_ms
        return max(now_ms, due_ms)

    def alarm(self, now_ms: int) -> str | None:
        """Why the line is dead. A station that has just started is given `stale_ms` to be answered."""
        if now_ms < self._expires_ms:
            return None
        block, since_ms = self.block, now_ms - self.block.stale_ms
        if not self._signer:
            why = "there is no key for it. Make the keys with station broker-config"
        elif self._expires_ms == _NEVER and (self._started_ms is None or self._started_ms > since_ms):
            return None
        elif self._unproved_ms > since_ms:
            why = f"it is heard, but no answer comes back within {format_duration(block.stale_ms)}"
        elif self._forged_ms > since_ms:
            why = "its messages fail authentication. Both ends need the same key and the same block settings"
        else:
            why = "nothing is heard from it"
        return f"block {block.name}: the line to {block.neighbour} is dead: {why}"

    def _forged(self, now_ms: int) -> Verdict:
        self._forged_ms = now_ms
        return "forged"

    def _answer_soon(self) -> None:
        self._due_ms = min(self._due_ms, self._sent_ms + _ANSWER_GAP_MS)


def _keyed(key: bytes, block: Block, sender: str, receiver: str, heading: str) -> hashlib.blake2s:
    """Keyed BLAKE2s (RFC 7693), bound to one direction of one block.

    The block's settings are bound in too: two ends that disagree are not the pair that was proved.
    """
    context = f"line {block.name} {sender} {receiver} {heading} {block.one_way} {block.stale_ms}\n"
    return hashlib.blake2s(context.lower().encode(), key=key, digest_size=_TAG_BYTES)
