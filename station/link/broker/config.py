"""Writes a Mosquitto configuration for a territory, and a folder of secrets for each of its clients.

Only `authority/` is original. Everything else is derived from it, and is written again by each run.
"""

import base64
import hashlib
import os
import pwd
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Literal

import msgspec

from station.errors import UserError
from station.link.broker.access import Client, Node, clients, station_holder
from station.link.broker.authority import Authority, write_private
from station.link.security import secrets
from station.link.security.signing import KEY_BYTES
from station.plant.model import Plant
from station.text import find_name

_CHOICES = "authority/choices.json"
_WRITTEN = "# Written by station broker-config, which will overwrite any change."
# A client holds one message at a time, whole, and leaves a backlog with the broker. So these bound its memory too.
_LIMITS = ("max_packet_size 1000000", "max_queued_messages 1000", "memory_limit 256000000")
_HASH_ROUNDS = 101  # Mosquitto's own figure. Passwords of 128 random bits need no stretching

Files = dict[str, str | None]  # None: the file must not be there


class Choices(msgspec.Struct, frozen=True):
    """Remembered, so that an option left off a later run does not weaken anything."""

    format: Literal[1] = 1
    hosts: tuple[str, ...] = ("localhost", "127.0.0.1")
    port: int = 8883
    listen: str = ""  # every address
    certificates: bool = False
    signed_controls: bool = False
    jmri: tuple[str, int] | None = None  # the address and port of JMRI's own listener
    jmri_channel: str = ""
    installed_at: str = ""  # where the broker will find its folder, if not here


def earlier_choices(out: Path) -> Choices | None:
    if not (path := out / _CHOICES).exists():
        if out.exists() and {entry.name for entry in out.iterdir()} - {".gitignore", "authority"}:
            raise UserError(f"{out} is not empty, and has no {_CHOICES}. Name a new folder, or restore that.")
        return None
    try:
        return msgspec.json.decode(path.read_bytes(), type=Choices)
    except ValueError as error:
        raise UserError(f"{path} cannot be read: {error}. Restore it from a backup.") from None


def write_broker_config(
    plants: Sequence[Plant],
    prefix: str,
    out: Path,
    choices: Choices,
    renew: Iterable[str] = (),
    nodes: Sequence[Node] = (),
) -> list[str]:
    """Returns the folders that changed, which are the ones to copy again."""
    everyone = clients(plants, prefix, choices.jmri_channel if choices.jmri else None, nodes)
    renewed = {find_name(word, [client.name for client in everyone], "client") for word in renew}
    home = choices.installed_at or str((out / "broker").resolve())
    if not home.isprintable():
        raise UserError(f"Mosquitto's configuration cannot name the folder {home!r}. Choose a plainer name.")

    out.mkdir(mode=0o700, parents=True, exist_ok=True)
    write_private(out / ".gitignore", "*\n")
    write_private(out / _CHOICES, msgspec.json.format(msgspec.json.encode(choices).decode()) + "\n")
    (out / "stations").mkdir(mode=0o700, exist_ok=True)
    authority = Authority(out / "authority")
    for client in everyone:
        if client.name in renewed:
            authority.forget(client.holder)
            for station in client.control_keys:
                (authority.folder / f"{station_holder(station)}.control").unlink(missing_ok=True)

    folders = {client.folder: _client_files(client, authority, choices) for client in everyone}
    folders["broker"] = _broker_files(everyone, authority, choices, home)
    return [name for name, files in folders.items() if _update(out / name, files)]


def _update(folder: Path, files: Files) -> bool:
    changed = False
    for name, text in files.items():
        if text is not None:
            changed |= write_private(folder / name, text)
        elif (folder / name).exists():
            (folder / name).unlink()
            changed = True
    return changed


def _username(client: Client, authority: Authority) -> str:
    """The random tail changes on renewal, which leaves an old certificate with no rights."""
    return f"{client.holder[:48]}.{authority.random_hex(f'{client.holder}.user', 6)}"


def _password(client: Client, authority: Authority) -> str:
    return authority.random_hex(f"{client.holder}.password", 16)


def _client_files(client: Client, authority: Authority, choices: Choices) -> Files:
    def key_file(names: dict[str, str]) -> str | None:
        keys = {station: bytes.fromhex(authority.random_hex(name, KEY_BYTES)) for station, name in names.items()}
        return secrets.format_keys(keys) if keys else None

    username, trusted = _username(client, authority), authority.certificate()
    certified = choices.certificates and not client.plain
    certificate, key = authority.client_pair(client.holder, username) if certified else (None, None)
    signs_for = client.control_keys if choices.signed_controls else ()
    pairs = {name: "+".join(sorted((client.holder, station_holder(name)))) for name in client.neighbours}
    return {
        secrets.USERNAME: f"{username}\n",
        secrets.PASSWORD: None if certified else f"{_password(client, authority)}\n",
        secrets.AUTHORITY: None if client.plain else trusted,
        secrets.CERTIFICATE: certificate,
        secrets.PRIVATE_KEY: key,
        secrets.CONTROL_KEYS: key_file({name: f"{station_holder(name)}.control" for name in signs_for}),
        secrets.LINE_KEYS: key_file({name: f"{pair}.line" for name, pair in pairs.items()}),
    }


def _broker_files(everyone: list[Client], authority: Authority, choices: Choices, home: str) -> Files:
    def passwords(plain: bool) -> str:
        chosen = (client for client in everyone if client.plain == plain)
        return "".join(_hashed(_username(client, authority), _password(client, authority)) for client in chosen)

    access = [_WRITTEN]
    for client in everyone:
        access += ["", f"user {_username(client, authority)}"]
        access += [f"topic read {topic}" for topic in client.reads]
        access += [f"topic write {topic}" for topic in client.writes]
    certificate, key = authority.broker_pair(choices.hosts)
    return {
        "mosquitto.conf": _configuration(choices, home),
        "acl": "\n".join([*access, ""]),
        "passwords": None if choices.certificates else passwords(plain=False),
        "jmri-passwords": passwords(plain=True) or None,
        "ca.crt": authority.certificate(),
        "broker.crt": certificate,
        "broker.key": key,
    }


def _hashed(username: str, password: str) -> str:
    """A line of a Mosquitto 2 password file. The name is random, so it can give the salt."""
    salt = hashlib.sha256(username.encode()).digest()[:12]
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, _HASH_ROUNDS)
    encoded = "$".join(base64.b64encode(part).decode() for part in (salt, digest))
    return f"{username}:$7${_HASH_ROUNDS}${encoded}\n"


def _configuration(choices: Choices, home: str) -> str:
    closed = ["allow_anonymous false", f"acl_file {home}/acl"]
    lines = [_WRITTEN, "per_listener_settings true", "set_tcp_nodelay true", *_LIMITS]
    if not choices.installed_at and os.getuid() == 0:
        # Started by root, Mosquitto would become the user "mosquitto", who cannot read this folder.
        lines.append(f"user {pwd.getpwuid(0).pw_name}")
    lines += ["", f"listener {choices.port} {choices.listen}".strip(), *closed]
    lines += [f"certfile {home}/broker.crt", f"keyfile {home}/broker.key"]
    if choices.certificates:
        lines += [f"cafile {home}/ca.crt", "require_certificate true", "use_identity_as_username true"]
    else:
        lines.append(f"password_file {home}/passwords")
    if choices.jmri:
        address, port = choices.jmri
        lines += ["", "# JMRI connects without TLS. No other login works on this port."]
        lines += [f"listener {port} {address}", *closed, f"password_file {home}/jmri-passwords"]
    return "\n".join([*lines, ""])
