import importlib

import pytest

from cps_engine.tables import reading


@pytest.fixture
def in_process(monkeypatch, tmp_path):
    """Run the binary readers in this process, which saves starting one for every sound file."""

    def read_here(module, data, what, **arguments):
        path = tmp_path / "data"
        path.write_bytes(data)
        reader = importlib.import_module(f"cps_engine.tables.native.{module}")
        return reader.read(path, **arguments)

    monkeypatch.setattr(reading, "read_apart", read_here)
