"""`station broker-config`: a locked-down Mosquitto for a territory, and every client's secrets."""

import ipaddress
import shlex
import socket
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from station.errors import UserError, WordingError
from station.text import quoted


def broker_config(
    file: Annotated[Path, typer.Argument(help="A territory or station file.")],
    out: Annotated[Path, typer.Argument(help="The folder to write. Keep it private, and back it up.")],
    host: Annotated[
        list[str] | None, typer.Option(help="A name or address by which clients reach the broker. Repeatable.")
    ] = None,
    port: Annotated[int | None, typer.Option(min=1, max=65535, help="The TLS port. At first 8883.")] = None,
    listen: Annotated[str | None, typer.Option(help="Listen on this address only, or on `all`.")] = None,
    certificates: Annotated[
        bool | None, typer.Option("--certificates/--passwords", help="How clients log in. At first passwords.")
    ] = None,
    signed_controls: Annotated[
        bool | None, typer.Option("--signed-controls/--unsigned-controls", help="Make keys to sign controls.")
    ] = None,
    jmri: Annotated[
        str | None, typer.Option(metavar="ADDRESS:PORT", help="Open a port with no TLS for JMRI, or `off`.")
    ] = None,
    jmri_channel: Annotated[str | None, typer.Option(help="JMRI's channel, if it has one.")] = None,
    installed_at: Annotated[
        Path | None, typer.Option(help="Where you will put the broker's folder, if you move it.")
    ] = None,
    renew: Annotated[
        list[str] | None, typer.Option(help="Replace every secret that this client knows. Repeatable.")
    ] = None,
) -> None:
    """Write a Mosquitto configuration, logins, access list and keys. A later run keeps secrets and options."""
    from msgspec.structs import replace

    from station.hardware.devices import nodes_of
    from station.link.broker.config import Choices, earlier_choices, write_broker_config
    from station.link.jmri.settings import parse_channel
    from station.stationfile import load_stations

    stations = load_stations(file)
    prefixes = {station.mqtt.prefix: station.plant.file for station in stations}
    if len(prefixes) > 1:
        found = ", ".join(f"{prefix} in {name}" for prefix, name in prefixes.items())
        raise UserError(f"{file}: the stations have different prefixes: {found}. Give them one mqtt.prefix.")

    earlier = earlier_choices(out) or Choices(hosts=_own_names())
    named = [station.mqtt.broker.host for station in stations if station.mqtt.broker]
    given = {
        "hosts": tuple(dict.fromkeys([*map(_host, host or ()), *earlier.hosts, *map(_host, named)])),
        "port": port,
        "listen": None if listen is None else "" if listen.lower() == "all" else _address(listen),
        "certificates": certificates,
        "signed_controls": any(station.mqtt.security.signed_controls for station in stations) or signed_controls,
        "jmri_channel": jmri_channel and parse_channel(jmri_channel),
        "installed_at": installed_at and str(installed_at.absolute()),
    }
    choices = replace(earlier, **{key: value for key, value in given.items() if value is not None})
    if jmri is not None:
        choices = replace(choices, jmri=None if jmri.lower() == "off" else _listener(jmri))
    if choices.jmri and choices.jmri[1] == choices.port:
        raise UserError(f"JMRI cannot share the TLS port, {choices.port}. Give --jmri another, such as 1883.")

    plants = [station.plant for station in stations]
    nodes = [node for station in stations for node in nodes_of(station.wiring)]
    changed = write_broker_config(plants, next(iter(prefixes)), out, choices, renew or (), nodes)

    login = "certificates" if choices.certificates else "passwords"
    print(f"TLS with {login}; controls are {'signed' if choices.signed_controls else 'not signed'}.")
    print(f"The broker answers to: {', '.join(choices.hosts)}")
    print("New or changed, so copy each to its machine and restart it:" if changed else "Nothing has changed.")
    for folder in changed:
        print(f"  {out / folder}")
    first = f"[{choices.hosts[0]}]" if ":" in choices.hosts[0] else choices.hosts[0]
    configuration = Path(choices.installed_at or out / "broker") / "mosquitto.conf"
    print(f"Start the broker:  mosquitto -c {shlex.quote(str(configuration))}")
    print(f"Give each client:  --broker mqtts://{first}:{choices.port} --secrets ITS-FOLDER")


def _own_names() -> tuple[str, ...]:
    names: list[str] = []
    with suppress(WordingError):
        own = _host(socket.gethostname())
        names = [own] if "." in own else [f"{own}.local", own]
    return (*names, "localhost", "127.0.0.1")


def _host(text: str) -> str:
    from station.link.mqtt.settings import parse_broker

    with suppress(WordingError):
        if "/" not in text:
            return parse_broker(f"mqtts://[{text}]" if ":" in text else f"mqtts://{text}").host.rstrip(".")
    raise WordingError(f"--host {quoted(text)} is not a host", "Give only a name or an address, with no port.")


def _address(text: str) -> str:
    with suppress(ValueError):
        if text.isprintable() and " " not in text:
            return str(ipaddress.ip_address(text.strip("[]")))
    raise WordingError(f"{quoted(text)} is not an address to listen on", "Write it like 192.168.1.10.")


def _listener(text: str) -> tuple[str, int]:
    address, _, port = text.rpartition(":")
    if not (address and port.isascii() and port.isdigit() and len(port) <= 5 and 0 < int(port) < 65536):
        raise WordingError(f"--jmri {quoted(text)} is not an address and port", "Write it like 127.0.0.1:1883.")
    return _address(address), int(port)
