"""A Debian guest in QEMU, with real systemd, sshd and a GPIO chip. It can reach no network."""

import hashlib
import os
import socket
import subprocess
import sys
import time
import tomllib
from pathlib import Path

PROJECT = Path(__file__).parents[2]
RECIPE = Path(__file__).parent / "guest"
HEADER = "/sys/module/header/parameters"


def eventually(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.5)
    return found


def image() -> Path:
    """Built once for each version of the recipe, which takes some minutes and needs root."""
    recipe = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(RECIPE.iterdir()))).hexdigest()
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folder = cache / "fieldstation-guest" / recipe[:12]
    if not (folder / "disk").exists():
        subprocess.run([RECIPE / "build.sh", folder], check=True)
    return folder


def download_wheels(folder: Path) -> None:
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]
    options = ["--quiet", "--dest", folder, "-c", PROJECT / "constraints.txt", "--only-binary=:all:"]
    options += ["--python-version=3.11", *(f"--platform=manylinux_2_{n}_x86_64" for n in (17, 28, 34))]
    wanted = [*project["dependencies"], "lgpio", "smbus2"]
    subprocess.run([sys.executable, "-m", "pip", "download", *options, *wanted], check=True)


class Machine:
    def __init__(self, folder: Path) -> None:
        built = image()
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        self.ssh_config = folder / "ssh_config"
        (folder / "known_hosts").write_text(f"guest {(built / 'host_key.pub').read_text()}")
        self.ssh_config.write_text(
            f"HostName 127.0.0.1\nPort {port}\nHostKeyAlias guest\nUserKnownHostsFile {folder}/known_hosts\n"
            f"IdentityFile {built}/key\nIdentitiesOnly yes\nIdentityAgent none\nBatchMode yes\n"
        )
        self._ssh = ["ssh", "-F", self.ssh_config, "-oConnectTimeout=20", "-oControlMaster=auto"]
        self._ssh += ["-oServerAliveInterval=20"]  # a reboot may drop the shared connection without a word
        self._ssh += [f"-oControlPath={folder}/ssh", "-oControlPersist=60", "pi@guest"]
        self._qemu = subprocess.Popen(
            [
                *("qemu-system-x86_64", "-accel", "tcg", "-cpu", "max", "-m", "1024", "-display", "none"),
                *("-kernel", built / "kernel", "-initrd", built / "initrd"),
                *("-append", "root=/dev/vda rw console=ttyS0 quiet mitigations=off"),
                *("-drive", f"file={built}/disk,format=raw,if=virtio,snapshot=on"),
                *("-nic", f"user,model=virtio-net-pci,restrict=on,hostfwd=tcp:127.0.0.1:{port}-:22"),
                *("-serial", f"file:{folder}/console"),
            ],
            stdin=subprocess.DEVNULL,
        )

    def close(self) -> None:
        self._qemu.kill()
        self._qemu.wait()

    def attempt(self, command: str, **options) -> subprocess.CompletedProcess:
        options = options or {"stdin": subprocess.DEVNULL}
        return subprocess.run([*self._ssh, command], capture_output=True, text=True, timeout=900, **options)

    def run(self, command: str, **options) -> str:
        done = self.attempt(command, **options)
        assert done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"
        return done.stdout.strip()

    def boot_id(self) -> str:
        """Empty until it can be logged in to."""
        return self.attempt("cat /proc/sys/kernel/random/boot_id").stdout

    def ground(self, *pins: int) -> None:
        """Closes the field contacts on these pins, and opens the rest."""
        self.run(f"echo {sum(1 << pin for pin in pins)} | sudo tee {HEADER}/grounded")

    def pins(self, which: str) -> set[int]:
        bits = int(self.run(f"cat {HEADER}/{which}"))
        return {pin for pin in range(28) if bits >> pin & 1}

    def changes(self, pin: int) -> int:
        return int(self.run(f"cat {HEADER}/writes").split(",")[pin])
