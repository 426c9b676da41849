"""The master copy of a territory's secrets. Each is made once and then kept, so a second run changes none."""

import base64
import ipaddress
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from station.errors import UserError
from station.files import write_whole

# A Pi has no clock battery and may wake in any year, so validity must not depend on the date. A certificate
# is withdrawn by taking its name out of the access list. The end date is RFC 5280's "no expiry".
_VALIDITY = ("-startdate", "700101000000Z", "-enddate", "99991231235959Z")
# Unless it is told to name the curve, the LibreSSL that a Mac has for its openssl spells it out.
_CURVE = ("-pkeyopt", "ec_paramgen_curve:P-256", "-pkeyopt", "ec_param_enc:named_curve")
_PRIME_FIELD = bytes.fromhex("06072a8648ce3d0101")  # the object identifier that opens a curve's parameters, in DER
_AUTHORITY = "basicConstraints = critical, CA:TRUE, pathlen:0\nkeyUsage = critical, keyCertSign, cRLSign"
_LEAF = """basicConstraints = critical, CA:FALSE
keyUsage = critical, digitalSignature
authorityKeyIdentifier = keyid"""
_PRINTABLE = re.compile(r"[ -~]+\n?")
_PEM = re.compile(r"-----BEGIN [A-Z ]+-----[\sA-Za-z0-9+/=]+-----END [A-Z ]+-----\s*")
_SHAPES = {".crt": _PEM, ".key": _PEM}
_OPENSSL_CONFIG = """\
[req]
distinguished_name = policy
[ca]
default_ca = signing
[signing]
database = index
serial = serial
new_certs_dir = .
default_md = sha256
policy = policy
x509_extensions = extensions
[policy]
commonName = supplied
[extensions]
subjectKeyIdentifier = hash
"""


def write_private(path: Path, text: str) -> bool:
    """Writes a file that only its owner can read, whole or not at all. False if it already says this."""
    if path.exists() and path.read_bytes() == text.encode():
        return False
    path.parent.mkdir(mode=0o700, exist_ok=True)
    write_whole(path, text, private=True)
    return True


class Authority:
    """A folder with a file for each secret, named `HOLDER.what` or, if it is shared, `HOLDER+HOLDER.what`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def keep(self, name: str, make: Callable[[], str]) -> str:
        path = self.folder / name
        if not path.exists():
            write_private(path, make())
        text = path.read_text("utf-8", errors="replace")
        if not _SHAPES.get(path.suffix, _PRINTABLE).fullmatch(text):
            raise UserError(f"{path} is damaged. Restore it from a backup, or delete it to have it made again.")
        return text

    def random_hex(self, name: str, size_bytes: int) -> str:
        text = self.keep(name, lambda: os.urandom(size_bytes).hex()).strip()
        if len(text) != 2 * size_bytes or text.strip("0123456789abcdef"):
            raise UserError(f"{self.folder / name} is damaged. Restore it from a backup, or delete it.")
        return text

    def forget(self, holder: str) -> None:
        """Every secret that the holder knows, so that new ones are made."""
        for path in self.folder.iterdir():
            if holder in path.stem.split("+"):
                path.unlink()

    def certificate(self) -> str:
        """The territory's own certificate authority."""
        if (self.folder / "ca.crt").exists() and not (self.folder / "ca.key").exists():
            raise UserError(f"{self.folder / 'ca.key'} is missing. Restore it, or start again in a new folder.")
        self._key("ca")
        return self.keep("ca.crt", lambda: self._sign("ca", "fieldstation authority", _AUTHORITY))

    def client_pair(self, holder: str, username: str) -> tuple[str, str]:
        """A certificate and its key. It is no use as a broker's, so no client can pose as the broker."""
        key, extensions = self._key(holder), f"{_LEAF}\nextendedKeyUsage = clientAuth"
        return self.keep(f"{holder}.crt", lambda: self._sign(holder, username, extensions)), key

    def broker_pair(self, hosts: Iterable[str]) -> tuple[str, str]:
        """The certificate is issued again, for the same key, when the broker's names change."""
        key, names = self._key("broker"), ", ".join(map(_alternative_name, sorted(hosts)))
        if self.keep("broker.hosts", lambda: names) != names:
            (self.folder / "broker.crt").unlink(missing_ok=True)
            write_private(self.folder / "broker.hosts", names)
        extensions = f"{_LEAF}\nextendedKeyUsage = serverAuth\nsubjectAltName = {names}"
        return self.keep("broker.crt", lambda: self._sign("broker", "fieldstation broker", extensions)), key

    def _key(self, holder: str) -> str:
        def make() -> str:
            for path in self.folder.glob("*.crt" if holder == "ca" else f"{holder}.crt"):
                path.unlink()  # it rests on the key that is gone
            return _openssl(self.folder, "genpkey", "-algorithm", "EC", *_CURVE)

        key = self.keep(f"{holder}.key", make)
        if _spells_out_its_curve(key):  # no client accepts a certificate for it
            write_private(self.folder / f"{holder}.key", key := make())
        return key

    def _sign(self, holder: str, common_name: str, extensions: str) -> str:
        # Of OpenSSL 3.0's commands only `ca` takes a start date, and it wants a database.
        with tempfile.TemporaryDirectory(dir=self.folder) as name:
            scratch = Path(name)
            (scratch / "config").write_text(f"{_OPENSSL_CONFIG}{extensions}\n")
            (scratch / "index").touch()
            (scratch / "serial").write_text(f"01{os.urandom(15).hex()}\n")
            subject = ("-key", f"../{holder}.key", "-subj", f"/CN={common_name}")
            _openssl(scratch, "req", "-new", "-config", "config", *subject, "-out", "request")
            signer = ("-keyfile", "../ca.key", *(["-selfsign"] if holder == "ca" else ["-cert", "../ca.crt"]))
            return _openssl(
                scratch, "ca", "-batch", "-notext", "-config", "config", "-in", "request", *signer, *_VALIDITY
            )


def _spells_out_its_curve(key: str) -> bool:
    with suppress(ValueError):  # openssl will say what is wrong with it
        return _PRIME_FIELD in base64.b64decode(key.split("-----")[2])
    return False


def _alternative_name(host: str) -> str:
    try:
        return f"IP:{ipaddress.ip_address(host.partition('%')[0])}"
    except ValueError:
        return f"DNS:{host}"


def _openssl(folder: Path, *arguments: str) -> str:
    if (program := shutil.which("openssl")) is None:
        raise UserError("Making certificates needs the openssl command. Install it: sudo apt-get install openssl")
    done = subprocess.run([program, *arguments], cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    if done.returncode:
        raise UserError(f"openssl {arguments[0]} failed in {folder}. It said:\n{done.stderr.strip()}")
    return done.stdout
