"""What the wheel holds. `.ci/wheel` installs and uses it."""

import shutil
import zipfile
from pathlib import Path

import pytest

wheel_builder = pytest.importorskip("hatchling.builders.wheel")
pytest.importorskip("hatch_requirements_txt")

ROOT = Path(__file__).resolve().parents[1]
DASHBOARD = "cps_engine/dashboard/"


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built from a copy of the checkout that has a developer's litter in it."""
    copy = tmp_path_factory.mktemp("wheel") / "checkout"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".git", "*venv", ".*_cache"))
    for litter in ("pages/__pycache__/old.pyc", ".streamlit/secrets.toml", "analysis.cps"):
        (copy / litter).parent.mkdir(exist_ok=True)
        (copy / litter).touch()
    (built,) = wheel_builder.WheelBuilder(str(copy)).build(versions=["standard"])
    with zipfile.ZipFile(built) as archive:
        yield archive


def files_under(*folders):
    found = (path for folder in folders for path in (ROOT / folder).rglob("*") if path.is_file())
    return {p.relative_to(ROOT).as_posix() for p in found if "__pycache__" not in p.parts}


def test_the_wheel_holds_the_engine_and_the_dashboard_and_nothing_else(wheel):
    dashboard = {"app.py", ".streamlit/config.toml", *files_under("pages", "sample_data")}
    expected = files_under("cps_engine") | {DASHBOARD + name for name in dashboard}
    assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected
    assert DASHBOARD + "sample_data/north_carolina.csv" in expected


def test_the_wheel_declares_the_command_the_requirements_and_the_extra(wheel):
    texts = {Path(name).name: wheel.read(name) for name in wheel.namelist() if "dist-info" in name}
    assert b"cps = cps_engine.cli:main" in texts["entry_points.txt"]
    assert b"Provides-Extra: dask" in texts["METADATA"]
    assert "LICENSE" in texts
    for requirement in (ROOT / "requirements.txt").read_bytes().split():
        assert b"Requires-Dist: " + requirement in texts["METADATA"]
