"""Gathers all that one Pi needs into a folder, and refuses a station that could not run there.

install                  starts station.deploy.install
release/                 becomes /opt/fieldstation/stations/NAME/releases/ID
    manifest.json, station.toml, station/, unit, requirements.txt, constraints.txt, secrets/
warnings                 for deploy.sh to repeat
wheels/                  only for a Pi with no internet
"""

import argparse
import json
import shutil
import sys
import tomllib
from pathlib import Path

from station.deploy.release import LITTER
from station.errors import UserError
from station.hardware.pins import require_complete
from station.hardware.wiring import Wiring
from station.link.line.settings import broker_blocks, line_keys
from station.link.mqtt.settings import parse_broker
from station.link.security import secrets as security
from station.plan.table import Table
from station.stationfile import StationFile, load_stations

_SECRET_FILES = (
    *(security.USERNAME, security.PASSWORD, security.AUTHORITY, security.CERTIFICATE),
    *(security.PRIVATE_KEY, security.CONTROL_KEYS, security.LINE_KEYS),
)
_STARTER = """\
import pathlib, sys
sys.path.insert(0, str(pathlib.Path(__file__).parent / "release"))
from station.deploy.install import main
main(pathlib.Path(__file__).parent)
"""


def make_bundle(
    file: Path,
    out: Path,
    project: Path,
    secrets: Path | None = None,
    broker: str | None = None,
    wheels: Path | None = None,
) -> str:
    """Returns what it holds, in words."""
    station, *others = load_stations(file)
    if others or Path(station.plant.file) != file:
        raise UserError(f"{file} is a territory. Give each station's own file, after its Pi.")
    require_complete(station.wiring)
    name, release = station.plant.name, out / "release"
    # The source and not a wheel: a wheel holds all of config/, with other stations' files and perhaps secrets.
    shutil.copytree(project / "station", release / "station", ignore=LITTER)
    shutil.copytree(project / "config" / "templates", release / "station" / "examples" / "templates", ignore=LITTER)
    shutil.copyfile(project / "systemd" / "fieldstation@.service", release / "unit")
    shutil.copyfile(project / "constraints.txt", release / "constraints.txt")
    needed = extras(station.wiring, wheels)
    (release / "requirements.txt").write_text("\n".join([*_requirements(project, needed), ""]))
    (release / "station.toml").write_text(station.source, encoding="utf-8")
    sent = _copy_secrets(station, secrets, release)
    manifest = {
        "format": 1,
        "name": name,
        "checksum": station.logic.checksum,
        "new_secrets": bool(secrets or station.mqtt.security.secrets),
        "broker": broker and str(parse_broker(broker)),
    }
    (release / "manifest.json").write_text(json.dumps(manifest))
    (out / "install").write_text(_STARTER)
    if wheels:
        if not (found := list(wheels.glob("[!.]*.whl"))):
            raise UserError(f"{wheels} holds no wheels. Fill it as docs/start/deployment.md shows.")
        (out / "wheels").mkdir()
        for wheel in found:
            shutil.copyfile(wheel, out / "wheels" / wheel.name)
    lines = [
        f"{name}: service fieldstation@{name}, checksum {station.logic.checksum}",
        f"{name}: libraries for: {', '.join(needed) or 'no pins'}",
        f"{name}: secrets: {', '.join(sent) or 'none sent'}",
    ]
    warnings = [str(warning) for warning in station.warnings]
    if broker_blocks(station.plant) and security.LINE_KEYS not in sent and not station.line.keys:
        warnings.append(f"{name}: warning: its line circuits are dead unless the Pi has line.keys. Give --secrets.")
    (out / "warnings").write_text("".join(f"{warning}\n" for warning in warnings), encoding="utf-8")
    return "\n".join(lines)


def extras(wiring: Wiring, wheels: Path | None) -> list[str]:
    needed = {device.extra for device in wiring.in_use if device.extra}
    # Wheels that were fetched for the first release have lgpio alone, which does for a file that names no library.
    is_old = wheels and not any(wheels.glob("gpiod-*")) and any(wheels.glob("*lgpio-*"))
    return sorted("lgpio" if extra == "gpiod" and is_old and not wiring.header.library else extra for extra in needed)


def _requirements(project: Path, needed: list[str]) -> list[str]:
    table = tomllib.loads((project / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    optional = table["optional-dependencies"]
    return [*table["dependencies"], *(line for extra in needed for line in optional[extra])]


def _copy_secrets(station: StationFile, given: Path | None, release: Path) -> list[str]:
    """Only this station's, and only the files that it reads."""
    folder = given or station.mqtt.security.secrets
    if folder and (folder / "stations").is_dir():
        folder = folder / "stations" / station.plant.name
    sent = []
    if folder:
        security.load_credentials(folder, station.mqtt.security.signed_controls)
        (release / "secrets").mkdir()
        sent = [name for name in _SECRET_FILES if (folder / name).exists()]
        for name in sent:
            shutil.copyfile(folder / name, release / "secrets" / name)
    line_keys(station.line, folder)  # a spoilt file is refused here, and not on the Pi
    if keys := station.line.keys:
        # The file on the Pi gives the same path, and only that folder is closed to other users there.
        path = Path(Table.parse(station.source, "").table("line").text("keys").strip())
        if path.parent != Path("secrets"):
            remedy = "Keep it in a folder named secrets beside the station file, or use --secrets."
            raise UserError(f"{station.plant.file}: line.keys names {keys}, which cannot be sent. {remedy}")
        (release / "secrets").mkdir(exist_ok=True)
        shutil.copyfile(keys, release / path)
        sent.append(keys.name)
    return sent


def main() -> None:
    parser = argparse.ArgumentParser()
    for path in ("file", "out", "--project", "--secrets", "--wheels"):
        parser.add_argument(path, type=Path)
    parser.add_argument("--broker")
    try:
        print(make_bundle(**vars(parser.parse_args())))
    except UserError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        print(f"{error.filename}: {error.strerror}. Check the path and its permissions.", file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    main()
