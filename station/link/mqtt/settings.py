"""Where the broker is: the `[mqtt]` table and the `--broker` option."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from urllib.parse import urlsplit

from station.errors import WordingError
from station.link.security.secrets import Credentials, Security, load_credentials, read_security
from station.plan.table import Table, as_text
from station.text import lookalike, quoted

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_HOST = re.compile(r"[a-z0-9_-]{1,63}(\.[a-z0-9_-]{1,63})*\.?|[0-9a-f]*:[0-9a-f:.]+(%\w+)?")
_PREFIX = re.compile(r"[A-Za-z0-9_-]+(/[A-Za-z0-9_-]+)*")
_MAX_PREFIX_LENGTH = 128


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    tls: bool = False

    @property
    def is_loopback(self) -> bool:
        return self.host in ("localhost", "::1") or bool(re.fullmatch(r"127(\.\d+){3}", self.host))

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


@dataclass(frozen=True)
class MqttSettings:
    broker: Broker | None = None  # None: connect to nothing
    prefix: str = "ctc"
    security: Security = field(default_factory=Security)
    credentials: Credentials = field(default_factory=Credentials)  # anonymous until `overridden`

    def topic(self, station: str, leaf: str) -> str:
        return f"{self.prefix}/{station}/{leaf}"

    def overridden(
        self, url: str | None = None, prefix: str | None = None, secrets: Path | None = None
    ) -> "MqttSettings":
        """Ready to connect: the command line's choices in place of the file's, and the secrets read."""
        broker = self.broker if url is None else parse_broker(url)
        if broker is None:  # and so no need of the secrets, which may be on another machine
            return self
        return replace(
            self,
            broker=broker,
            prefix=self.prefix if prefix is None else parse_prefix(prefix),
            credentials=load_credentials(secrets or self.security.secrets, self.security.signed_controls),
        )


def read_mqtt(root: Table) -> MqttSettings:
    table = root.table("mqtt")
    return MqttSettings(
        broker=table.convert("broker", lambda value: parse_broker(as_text(value)), None),
        prefix=table.convert("prefix", lambda value: parse_prefix(as_text(value)), "ctc"),
        security=read_security(table),
    )


def parse_broker(url: str) -> Broker:
    if "@" in url:  # not quoted back: it holds a password
        raise WordingError("a broker's address cannot hold a login", "Keep passwords in a file of their own.")
    fault = lookalike(url) or WordingError(
        f"{quoted(url)} is not a broker's address", 'Write it like "mqtt://HOST:1883", or mqtts:// for TLS.'
    )
    try:
        parts = urlsplit(url.strip())
        host, port = parts.hostname or "", parts.port
    except ValueError:
        raise fault from None
    extras = parts.path.strip("/") or parts.query or parts.fragment
    if parts.scheme not in _PORTS or extras or port == 0 or not _HOST.fullmatch(host):
        raise fault
    return Broker(host, port or _PORTS[parts.scheme], tls=parts.scheme == "mqtts")


def parse_prefix(text: str) -> str:
    prefix = text.strip().removesuffix("/")
    if len(prefix) > _MAX_PREFIX_LENGTH or not _PREFIX.fullmatch(prefix):
        raise lookalike(text) or WordingError(
            f"{quoted(text)} is not a topic prefix",
            f"Use up to {_MAX_PREFIX_LENGTH} letters, digits, - and _, with / between levels.",
        )
    return prefix
