"""The JSON messages between a station and its office. Readers ignore fields that they do not know."""

import codecs
from typing import Annotated, Any, TypeVar

import msgspec
from msgspec import Meta, Struct

FORMAT = 1
MAX_REQUEST_BYTES = 4_096
MAX_STATE_BYTES = 1_000_000
SILENT_S = 5.0  # a station publishes at least every 2 s
CLAIM_TOPIC = "claim"
NAMESAKE_ALARM = "name taken"  # its key in a state
# In place of a control. It is not a question, since whoever holds a key may publish controls, but not all may ask.
ROLL_CALL = "roll-call"

T = TypeVar("T")


class ControlRequest(Struct, omit_defaults=True):
    id: str
    control: str
    token: Any = None  # of any type, so that a wrong one cannot stop a `cancel`
    signature: str | None = None


class Question(Struct, omit_defaults=True):
    """On the `ask` topic. It changes nothing, so it needs no token."""

    id: str
    explain: str | None = None
    passings_after: Annotated[int, Meta(ge=0)] | None = None
    run: str = ""  # the run that `passings_after` counts in


class Answer(Struct, omit_defaults=True):
    """On the `reply` topic."""

    id: str
    accepted: bool
    reason: str
    lines: list[str] = []


class Passing(Struct):
    format: int
    run: str
    n: int  # from 1 in each run
    name: str
    heading: str
    age_ms: int  # when it was published: the two ends share no clock


class _Identified(Struct):
    id: str


class Junk(Exception):
    """A message that cannot be used. `id` is there if a reply can be addressed."""

    def __init__(self, why: str, id: str | None = None) -> None:
        super().__init__(why)
        self.why, self.id = why, id


def stops_trains(control: str) -> bool:
    """Such a control needs no token, and is never too late."""
    return control.lower().split()[:1] in (["cancel"], ["stop"])


def encode(message: object) -> bytes:
    return msgspec.json.encode(message)


def decode(payload: bytes, shape: type[T], max_bytes: int = MAX_REQUEST_BYTES) -> T:
    if not payload:
        raise Junk("the message is empty")
    if len(payload) > max_bytes:
        raise Junk(f"the message is too long: the limit is {max_bytes:,} bytes")
    payload = payload.removeprefix(codecs.BOM_UTF8)
    try:
        return msgspec.json.decode(payload, type=shape)
    except (ValueError, RecursionError, msgspec.DecodeError) as fault:
        why = f"the message cannot be read: {str(fault)[:200]}"
    try:
        id = msgspec.json.decode(payload, type=_Identified).id
    except (ValueError, RecursionError, msgspec.DecodeError):
        raise Junk(why) from None
    raise Junk(why, id)
