"""What a client shows the broker, and the signatures on controls.

All of one client's secrets are files in one folder, so a station file holds none and can be shared.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from station.errors import UserError, WordingError
from station.link.security.signing import KEY_BYTES, same_text, signature
from station.plan.table import Table, as_text
from station.text import quoted, read_text

if TYPE_CHECKING:
    import ssl

USERNAME, PASSWORD = "username", "password"
AUTHORITY, CERTIFICATE, PRIVATE_KEY = "ca.crt", "client.crt", "client.key"
CONTROL_KEYS, LINE_KEYS = "control.keys", "line.keys"

_REMAKE = "Copy the folder that station broker-config made for this client."


@dataclass(frozen=True)
class Security:
    """What `[mqtt]` says about secrets."""

    secrets: Path | None = None
    signed_controls: bool = False


def read_security(mqtt: Table) -> Security:
    """Opens nothing, so that a file can be checked on a machine that has no secrets."""
    return Security(read_path(mqtt, "secrets"), mqtt.flag("signed_controls"))


def read_path(table: Table, key: str) -> Path | None:
    """A path, taken from the folder of the file that gives it."""

    def read(value: Any) -> Path:
        text = as_text(value).strip()
        if not text or not text.isprintable():
            raise WordingError(f"{quoted(text)} is not a path", 'Write it like "secrets/west-aden".')
        return Path(table.problems.file).parent / text

    return table.convert(key, read, None)


@dataclass(frozen=True)
class Credentials:
    folder: Path | None = None
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    control_keys: Mapping[str, bytes] = field(default_factory=dict, repr=False)

    def client_options(self, tls: bool) -> dict[str, Any]:
        """Keyword arguments for `aiomqtt.Client`."""
        if not tls and (found := self._file(AUTHORITY) or self._file(CERTIFICATE)):
            raise UserError(f"{found} is for TLS, but the broker's address is not. Use mqtts://HOST:PORT.")
        context = self._tls_context() if tls else None
        return {"username": self.username, "password": self.password, "tls_context": context}

    def control_key(self, station: str) -> bytes | None:
        return self.control_keys.get(station.lower())

    def sign(self, station: str, id: str, token: str, control: str) -> str | None:
        key = self.control_key(station)
        return None if key is None else signature(key, "control", station.lower(), id, token, control)

    def verify(self, station: str, id: str, token: str, control: str, signature: str) -> str | None:
        """Why the control must be refused, or None. A station that holds any control key insists."""
        if not self.control_keys:
            return None
        if (expected := self.sign(station, id, token, control)) is None:
            return f"this station's {CONTROL_KEYS} has no key for {station}, so it can check no signature"
        if not signature:
            return "this station takes only signed controls: give the sender its --secrets folder"
        if not same_text(expected, signature):
            return f"the signature is wrong: the sender's {CONTROL_KEYS} is not this station's"
        return None

    def _file(self, name: str) -> Path | None:
        return self.folder / name if self.folder and (self.folder / name).exists() else None

    def _tls_context(self) -> "ssl.SSLContext":
        import ssl

        authority, certificate, key = map(self._file, (AUTHORITY, CERTIFICATE, PRIVATE_KEY))
        try:
            context = ssl.create_default_context(cafile=authority)  # with none, the system's authorities
        except OSError as error:
            raise UserError(f"{authority} is not a readable PEM certificate. {_REMAKE}") from error
        if certificate or key:
            try:
                # The empty passphrase stops OpenSSL from asking for one at a terminal that nobody watches.
                context.load_cert_chain(certificate or "", key, password="")
            except OSError as error:
                what = f"{CERTIFICATE} and {PRIVATE_KEY} are not a readable pair with no passphrase"
                raise UserError(f"{self.folder}: {what}. {_REMAKE}") from error
        return context


def load_credentials(folder: Path | None, signed_controls: bool = False) -> Credentials:
    """With `signed_controls`, a missing key is an error, where otherwise it would turn the checking off."""
    credentials = Credentials() if folder is None else _read_folder(folder)
    if signed_controls and not credentials.control_keys:
        raise UserError(
            f"mqtt.signed_controls is on, but there is no {(folder or Path()) / CONTROL_KEYS}. "
            "Make it with station broker-config --signed-controls, and give its folder as --secrets."
        )
    return credentials


def _read_folder(folder: Path) -> Credentials:
    if not folder.is_dir():
        raise UserError(f"{folder} is not a folder of secrets. {_REMAKE}")
    present = {path.name for path in folder.iterdir()}
    if {"stations", "broker"} <= present:
        raise UserError(f"{folder} holds every client's secrets. Name one folder in it, such as {folder / 'office'}.")
    username, password = (read_word(folder / name) if name in present else None for name in (USERNAME, PASSWORD))
    if password and not username:
        raise UserError(f"{folder} has a {PASSWORD} file but no {USERNAME} file. {_REMAKE}")
    keys = read_keys(folder / CONTROL_KEYS) if CONTROL_KEYS in present else {}
    return Credentials(folder, username, password, keys)


def read_word(path: Path) -> str:
    """A file of one line. No message shows any of it."""
    word = read_text(path).strip()
    if not word or not word.isprintable() or len(word) > 1000:
        raise UserError(f"{path}:1: this file must hold one short line of text. {_REMAKE}")
    return word


def read_keys(path: Path) -> dict[str, bytes]:
    """A key file: TOML, with a key for each of some stations. No message shows a key."""

    def read(value: Any) -> bytes:
        if not re.fullmatch(f"[0-9a-fA-F]{{{2 * KEY_BYTES}}}", text := as_text(value).strip()):
            raise WordingError(f"a key is {2 * KEY_BYTES} hexadecimal digits", _REMAKE)
        return bytes.fromhex(text)

    root = Table.read(path)
    if root.require("format", "1") and root.raw("format") != 1:
        root.error("format", "this version reads only format 1", "Write format = 1, or upgrade fieldstation.")
    table = root.table("keys")
    keys = {name.lower(): table.convert(name, read, b"") for name in table}
    if not keys:
        root.error("", "there are no keys", _REMAKE)
    root.finish()
    root.problems.raise_errors()
    return keys


def format_keys(keys: Mapping[str, bytes]) -> str:
    lines = [f'{name} = "{key.hex()}"' for name, key in sorted(keys.items())]
    return "\n".join(["# Secret. Keep it out of version control.", "format = 1", "", "[keys]", *lines, ""])
