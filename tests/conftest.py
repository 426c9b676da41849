"""Fixtures that every area's tests share."""

import os
import shutil
import signal
import socket
import subprocess
import time

import pytest


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Broker:
    """A real Mosquitto on a loopback port. It keeps nothing over a restart."""

    host = "127.0.0.1"

    def __init__(self, folder):
        self.folder, self.port, self.process = folder, free_port(), None

    @property
    def url(self):
        return f"mqtt://{self.host}:{self.port}"

    def start(self):
        program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin:/usr/local/sbin")
        if program is None:
            pytest.fail("These tests need Mosquitto: sudo apt-get install mosquitto")
        config, log = self.folder / "mosquitto.conf", self.folder / "mosquitto.log"
        config.write_text(f"listener {self.port} {self.host}\nallow_anonymous true\nset_tcp_nodelay true\n")
        with log.open("a") as output:
            self.process = subprocess.Popen([program, "-c", config], stdout=output, stderr=output)
        deadline = time.monotonic() + 30
        while self.process.poll() is None and time.monotonic() < deadline:
            try:
                socket.create_connection((self.host, self.port), timeout=1).close()
                return
            except OSError:
                time.sleep(0.01)
        self.stop()
        pytest.fail(f"Mosquitto did not start:\n{log.read_text()}")

    def stop(self):
        """As a power cut would: no goodbyes, and no wills."""
        self.process.kill()
        self.process.wait()

    def restart(self):
        self.stop()
        self.start()

    def freeze(self):
        """Connections stay open, and nothing answers."""
        self.process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)


@pytest.fixture
def broker(tmp_path_factory):
    running = Broker(tmp_path_factory.mktemp("broker"))
    running.start()
    yield running
    running.stop()


@pytest.fixture
def in_london():
    """For tests that give local times. In winter they are the same as UTC."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "GMT0BST,M3.5.0/1,M10.5.0")
        time.tzset()
        yield
    time.tzset()


@pytest.fixture(autouse=True, scope="session")
def own_state_directory(tmp_path_factory):
    """No test touches the stations of the person who runs it."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        yield
