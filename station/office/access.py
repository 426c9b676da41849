"""Who may look and who may dispatch: the users file, sessions, and the names that the office answers to."""

import asyncio
import hashlib
import hmac
import ipaddress
import os
import re
import secrets
import socket
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Literal, NamedTuple

from station.errors import FileError, Problem, UserError, WordingError
from station.files import write_whole
from station.text import check_name, read_text

Role = Literal["viewer", "dispatcher"]
MIN_PASSWORD_LENGTH = 8
MAX_SESSIONS, SESSION_S = 1_000, 16 * 3600
MAX_FAILURES, LOCKOUT_S, MAX_ADDRESSES = 5, 60.0, 10_000
_ENTRY = re.compile(r"([\w-]{1,64})\s+(viewer|dispatcher)\s+scrypt1:([0-9a-f]{32}):([0-9a-f]{64})", re.I | re.A)


class User(NamedTuple):
    name: str
    role: Role


class _Entry(NamedTuple):
    user: User
    salt: bytes
    digest: bytes


def _digest(password: str, salt: bytes) -> bytes:
    return hashlib.scrypt(password.encode(errors="replace"), salt=salt, n=2**14, r=8, p=5, dklen=32)


def read_users(path: Path) -> dict[str, _Entry]:
    entries, problems = {}, []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if not (text := line.partition("#")[0].strip()):
            continue
        if not (match := _ENTRY.fullmatch(text)):
            remedy = "Delete the line, and add the user again with --add-user."
            problems.append(Problem(str(path), number, "this is not NAME ROLE PASSWORD-HASH", remedy))
        elif match[1].lower() in entries:
            problems.append(Problem(str(path), number, f"{match[1]} is here twice", "Delete one of the lines."))
        else:
            role: Role = "viewer" if match[2].lower() == "viewer" else "dispatcher"
            entries[match[1].lower()] = _Entry(User(match[1], role), bytes.fromhex(match[3]), bytes.fromhex(match[4]))
    if problems:
        raise FileError(problems)
    return entries


def add_user(path: Path, user: User, password: str) -> None:
    """Adds a user, or gives one a new role and password."""
    check_name(user.name)
    if len(password) < MIN_PASSWORD_LENGTH:
        raise WordingError("that password is too short", f"Use {MIN_PASSWORD_LENGTH} characters or more.")
    entries = read_users(path) if path.exists() else {}
    salt = os.urandom(16)
    entries[user.name.lower()] = _Entry(user, salt, _digest(password, salt))
    lines = [f"{e.user.name} {e.user.role} scrypt1:{e.salt.hex()}:{e.digest.hex()}\n" for e in entries.values()]
    write_whole(path, "".join(lines), private=True)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class TooManyTries(Exception):
    pass


class Access:
    def __init__(self, listen: str = "127.0.0.1", users: Path | None = None, names: Iterable[str] = ()) -> None:
        self.listen = listen
        self._names = {name.lower() for name in names}
        if users is None and (self._names or not is_loopback(listen)):
            raise UserError(
                "an office that other computers can reach needs a login. Make one with "
                "`station office --users FILE --add-user NAME`, and then give --users FILE."
            )
        self._entries = None if users is None else read_users(users)
        if self._entries == {}:
            raise UserError(f"{users} has no users. Add one with --add-user NAME.")
        if not is_loopback(listen):
            own = socket.gethostname().lower()
            self._names |= {listen.lower(), own, own.partition(".")[0] + ".local"}
        self._sessions: dict[str, tuple[User, float]] = {}
        self._failures: dict[str, tuple[int, float]] = {}
        self._hashing = asyncio.Lock()

    @property
    def needs_login(self) -> bool:
        return self._entries is not None

    def answers_to(self, host: str) -> bool:
        """Any other name may be a stranger's, pointed at this address so that their page can reach it."""
        if is_loopback(host) or host.lower() in self._names:
            return True
        try:
            ipaddress.ip_address(host)
        except ValueError:
            return False
        return not is_loopback(self.listen)

    def user(self, session: str) -> User | None:
        if self._entries is None:
            return User("dispatcher", "dispatcher")
        user, until_s = self._sessions.get(session, (None, 0.0))
        return user if time.monotonic() < until_s else None

    async def log_in(self, name: str, password: str, address: str) -> str | None:
        """A new session, or None for a wrong name or password."""
        now_s = time.monotonic()
        failures, last_s = self._failures.get(address, (0, now_s))
        failures *= now_s - last_s < LOCKOUT_S
        if failures >= MAX_FAILURES:
            raise TooManyTries
        self._failures[address] = failures + 1, now_s  # counted first, so that tries sent at once all count
        if len(self._failures) > MAX_ADDRESSES:
            del self._failures[next(iter(self._failures))]
        entry = (self._entries or {}).get(name.strip().lower())
        async with self._hashing:  # an unknown name takes as long as a known one
            digest = await asyncio.to_thread(_digest, password, entry.salt if entry else bytes(16))
        if entry is None or not hmac.compare_digest(digest, entry.digest):
            return None
        self._failures[address] = failures, last_s
        session = secrets.token_urlsafe(32)
        self._sessions[session] = entry.user, now_s + SESSION_S
        if len(self._sessions) > MAX_SESSIONS:
            del self._sessions[next(iter(self._sessions))]
        return session

    def log_out(self, session: str) -> None:
        self._sessions.pop(session, None)
