import pytest

from cps_engine.runs import process, queue


@pytest.fixture
def home(tmp_path, monkeypatch):
    """An empty store. Any worker that it gains is stopped afterwards."""
    monkeypatch.setenv("CPS_HOME", str(tmp_path / "home"))
    yield tmp_path / "home"
    with queue.locked():
        process.stop()
