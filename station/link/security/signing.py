"""Signatures, made with a key that two parties share and the broker does not have."""

import hashlib
import hmac
import json

KEY_BYTES = 32


def signature(key: bytes, *fields: object) -> str:
    """HMAC-SHA256 of the fields as a compact JSON list, so that no text can slide from one to the next."""
    return hmac.new(key, json.dumps(fields, separators=(",", ":")).encode(), hashlib.sha256).hexdigest()


def same_text(expected: str, offered: str) -> bool:
    return offered.isascii() and hmac.compare_digest(expected, offered)
