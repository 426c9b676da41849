"""A Pi 3B in QEMU, with the kernel's own GPIO driver, systemd, sshd and a card. It can reach no network.

Its clock counts its own instructions, so a busy host makes it slow but trips none of its time limits.
"""

import hashlib
import os
import re
import socket
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

RECIPE = Path(__file__).with_name("build.sh")
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "fieldstation-pi"
PINS = range(28)
SPARE_CORES = 0x300  # where QEMU starts them

# The BCM2835's GPIO registers.
GPIO = 0x3F200000
FUNCTION, SET, CLEAR, LEVEL, PULL, PULL_CLOCK = 0x00, 0x1C, 0x28, 0x34, 0x94, 0x98
PULLS_2711 = 0xE4  # RPi.GPIO takes QEMU for a Pi 4, since its unused registers read zero, and sets the pulls here
_WRITE = re.compile(r"addr 0x(\w+) value 0x(\w+) size 4 name 'bcm2835_gpio'")


def eventually(condition, seconds=900):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.5)
    return found


def image() -> Path:
    """Built once for each version of the recipe, which takes some minutes and needs root."""
    folder = CACHE / hashlib.sha256(RECIPE.read_bytes()).hexdigest()[:12]
    if not (folder / "card").exists():
        subprocess.run([RECIPE, folder], check=True)
    return folder


def copy_card(card: Path, to: Path) -> None:
    subprocess.run(["cp", "--sparse=always", card, to], check=True)


class Machine:
    def __init__(self, folder: Path, card: Path) -> None:
        self.folder, self.card, self.ssh_config = folder, card, folder / "ssh_config"
        self._built, self._qemu = image(), None
        self._ssh = ["ssh", "-F", self.ssh_config, "-oControlMaster=auto", f"-oControlPath={folder}/ssh"]
        self._ssh += ["-oControlPersist=yes", "pi@guest"]

    def power_on(self, keeps_outputs=True, tree=None, before_boot=lambda: None) -> None:
        """Raspberry Pi OS keeps an output driven when its program lets go of it. Debian does not."""
        built, folder = self._built, self.folder
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        (folder / "known_hosts").write_text(f"guest {(built / 'host_key.pub').read_text()}")
        self.ssh_config.write_text(
            f"HostName 127.0.0.1\nPort {port}\nHostKeyAlias guest\nUserKnownHostsFile {folder}/known_hosts\n"
            f"IdentityFile {built}/key\nIdentitiesOnly yes\nIdentityAgent none\nBatchMode yes\n"
            "ConnectTimeout 120\nServerAliveCountMax 100\nCompression yes\n"
        )
        options = "console=ttyAMA0 quiet net.ifnames=0 iomem=relaxed cma=16M mitigations=off nr_cpus=1"
        options += f" pinctrl_bcm2835.persist_gpio_outputs={keeps_outputs:d}"
        for name in ("pins", "monitor"):
            (folder / name).unlink(missing_ok=True)
        self._qemu = subprocess.Popen(
            [
                *("nice", "-n", "19", "qemu-system-aarch64", "-M", "raspi3b", "-display", "none", "-S"),
                *("-accel", "tcg", "-icount", "shift=0"),
                *("-kernel", built / "kernel", "-initrd", built / "initrd", "-dtb", tree or built / "pi.dtb"),
                *("-append", options, "-drive", f"file={self.card},format=raw,if=sd,cache=unsafe"),
                *("-netdev", f"user,id=lan,restrict=on,hostfwd=tcp:127.0.0.1:{port}-:22"),
                *("-device", "usb-net,netdev=lan", "-serial", f"file:{folder}/console"),
                *("-qtest", f"unix:{folder}/pins,server=on,wait=off", "-qtest-log", os.devnull),
                *("-monitor", f"unix:{folder}/monitor,server=on,wait=off", "-D", folder / "trace"),
            ],
            stdin=subprocess.DEVNULL,
        )
        self._pins, self._monitor = self._connect("pins"), self._connect("monitor")
        # One core is several times quicker to emulate than four, once the rest are told to sleep: wfi; b .-4
        self.bus(f"writeq {SPARE_CORES} 0x17ffffffd503207f")
        before_boot()
        self._tell_monitor("cont")
        eventually(lambda: self.attempt("true").returncode == 0)

    def cut_power(self) -> None:
        """Whatever has not reached the card is lost."""
        if self._qemu:
            self._qemu.kill()
            self._qemu.wait()
            self._qemu = None
            self._pins.close()
            self._monitor.close()
            subprocess.run([*self._ssh[:-1], "-O", "exit", self._ssh[-1]], capture_output=True, check=False)

    def start(self, command: str) -> subprocess.Popen:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        return subprocess.Popen([*self._ssh, command], text=True, bufsize=1, **pipes)

    def attempt(self, command: str, **options) -> subprocess.CompletedProcess:
        options = options or {"stdin": subprocess.DEVNULL}
        return subprocess.run([*self._ssh, command], capture_output=True, text=True, timeout=3600, **options)

    def run(self, command: str, **options) -> str:
        done = self.attempt(command, **options)
        assert done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"
        return done.stdout.strip()

    def drive(self, pin: int, high: bool) -> None:
        """An input. QEMU's pulls do nothing, so one that is not driven reads low."""
        self.bus(f"writel {GPIO + (SET if high else CLEAR)} {1 << pin}")

    def outputs(self) -> dict[int, bool]:
        """The level of each pin that is an output. In QEMU a pin that was let go of still shows its last level."""
        functions = [int(self.bus(f"readl {GPIO + FUNCTION + 4 * n}"), 16) for n in range(3)]
        levels = int(self.bus(f"readl {GPIO + LEVEL}"), 16)
        return {pin: bool(levels >> pin & 1) for pin in PINS if functions[pin // 10] >> pin % 10 * 3 & 7 == 1}

    @contextmanager
    def watching(self):
        """Gives, once it has ended, all that was done to each pin: "in", "out", "high", "low" and its pulls."""
        history = {pin: [] for pin in PINS}
        with (self.folder / "trace").open() as trace:
            trace.seek(0, os.SEEK_END)
            self._tell_monitor("trace-event memory_region_ops_write on")
            try:
                yield history
            finally:
                self._tell_monitor("trace-event memory_region_ops_write off")
            pull = 0
            for match in filter(None, map(_WRITE.search, trace)):
                register, value = int(match[1], 16) & 0xFFF, int(match[2], 16)
                pull = value if register == PULL else pull
                words = {SET: "high", CLEAR: "low", PULL_CLOCK: ("no pull", "pull-down", "pull-up")[pull]}
                for pin in PINS:
                    if register == FUNCTION + pin // 10 * 4:
                        history[pin].append("out" if value >> pin % 10 * 3 & 7 == 1 else "in")
                    elif register == PULLS_2711 + pin // 16 * 4 and (bits := value >> pin % 16 * 2 & 3):
                        history[pin].append("pull-up" if bits == 1 else "pull-down")
                    elif register in words and value >> pin & 1:
                        history[pin].append(words[register])

    def bus(self, request: str) -> str:
        """One line of QEMU's qtest protocol, which reaches the machine's registers from outside."""
        self._pins.write(f"{request}\n")
        self._pins.flush()
        answer = self._pins.readline()
        assert answer.startswith("OK"), answer
        return answer[2:].strip()

    def _tell_monitor(self, command: str) -> None:
        self._monitor.write(f"{command}\ninfo status\n")
        self._monitor.flush()
        next(line for line in self._monitor if line.startswith("VM status"))

    def _connect(self, name: str):
        with socket.socket(socket.AF_UNIX) as line:
            eventually(lambda: line.connect_ex(str(self.folder / name)) == 0, 60)
            return line.makefile("rw")
