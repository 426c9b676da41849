import shutil

import pytest

from tests.pi import kit
from tests.pi.machine import Machine, copy_card


@pytest.fixture(scope="session")
def project(tmp_path_factory):
    """A copy, so that work in the checkout meanwhile does not count as an upgrade."""
    folder = tmp_path_factory.mktemp("project")
    for name in ("station", "systemd", "config/templates"):
        shutil.copytree(kit.PROJECT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("deploy.sh", "pyproject.toml", "constraints.txt"):
        shutil.copy(kit.PROJECT / name, folder)
    (folder / "halt.toml").write_text(kit.HALT)
    return folder


@pytest.fixture(scope="session")
def pi(tmp_path_factory, project):
    """The first release is in service, and this one is in the folder `project`."""
    folder = tmp_path_factory.mktemp("pi")
    copy_card(kit.card_in_service(), folder / "card")
    kit.add_kit(folder / "card", folder, project)
    machine = Machine(folder, folder / "card")
    try:
        machine.power_on()
        machine.run("sudo tee /etc/pip.conf", input="[install]\ncompile = false\n")  # it saves some minutes
        machine.run("tar -xmf kit.tar && sync")
        yield machine
    finally:
        machine.cut_power()
        machine.card.unlink()
