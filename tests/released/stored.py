"""Where the release's data is. Work on a copy of anything that could be written to."""

import hashlib
import hmac
import json
import tomllib
from pathlib import Path

VERSION = "0.1.0"
RELEASED = Path(__file__).parent / VERSION
SECRETS = RELEASED / "throwaway-secrets"


def rows(name):
    return [json.loads(line) for line in (RELEASED / name).read_text().splitlines()]


def key(path, station):
    return bytes.fromhex(tomllib.loads((SECRETS / path).read_text())["keys"][station])


def signature(station, *fields):
    """As the release makes it, written out here so that it cannot follow a change in today's code."""
    text = json.dumps(fields, separators=(",", ":"))
    return hmac.new(key("office/control.keys", station), text.encode(), hashlib.sha256).hexdigest()
