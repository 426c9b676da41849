import pytest

from station.recorder import writer


@pytest.fixture(autouse=True)
def quick_batches(monkeypatch):
    monkeypatch.setattr(writer, "BATCH_S", 0.01)
