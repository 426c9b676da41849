"""The seal on what a station publishes: a signature, with the run and the moment at which it was made.

The seal is the last field of the JSON object, so a reader that knows nothing of it reads the rest as ever.
It signs the bytes as they were sent, and so needs no agreement on how JSON is spelt.
"""

import hashlib
import re
from typing import NamedTuple

from station.link.security.signing import same_text, signature

_FIELD = b',"seal":"'
_VALUE = re.compile(rb'([0-9a-f]{1,32}) ([0-9]{1,15}) ([0-9a-f]{64})"}')


class Seal(NamedTuple):
    run: str
    made_ms: int  # by that run's own clock


class BrokenSeal(Exception):
    """The message was altered, or was sealed with another key or for another topic."""


def seal(key: bytes, station: str, leaf: str, payload: bytes, mark: Seal) -> bytes:
    """`payload` is a JSON object with at least one field."""
    body = payload.removesuffix(b"}")
    return body + _FIELD + f'{mark.run} {mark.made_ms} {_signed(key, station, leaf, body, mark)}"}}'.encode()


def read_seal(key: bytes, station: str, leaf: str, payload: bytes) -> Seal | None:
    """None if it has no seal. Raises BrokenSeal."""
    body, _, value = payload.rpartition(_FIELD)
    if not (found := _VALUE.fullmatch(value)):
        return None
    mark = Seal(found[1].decode(), int(found[2]))
    if not same_text(_signed(key, station, leaf, body, mark), found[3].decode()):
        raise BrokenSeal
    return mark


def _signed(key: bytes, station: str, leaf: str, body: bytes, mark: Seal) -> str:
    return signature(key, leaf, station.lower(), mark.run, mark.made_ms, hashlib.sha256(body).hexdigest())
