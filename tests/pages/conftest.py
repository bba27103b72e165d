import pytest
from streamlit.components.v2 import manifest_scanner

import cps_engine as cps
from cps_engine.runs import jobs, store
from cps_engine.simulate import SIMULATION_2
from tests.pages.using import HOSTILE


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """An empty store and no background process. tests/browser has the real fits."""
    monkeypatch.setenv("CPS_HOME", str(tmp_path))
    monkeypatch.delenv("CPS_SHARED", raising=False)
    # AppTest searches every installed package for components in each session, which is slow.
    monkeypatch.setattr(manifest_scanner, "scan_component_manifests", list)
    monkeypatch.setattr(jobs, "start_worker", lambda: None)
    monkeypatch.setattr(
        jobs, "submit", lambda study, settings, name: store.add(cps.fit(study, settings), name)
    )


@pytest.fixture
def run_id(small_run):
    return store.add(small_run, "Small")


@pytest.fixture(scope="session")
def hostile_frame():
    frame = SIMULATION_2.data(60).iloc[:, : len(HOSTILE)].set_axis(HOSTILE, axis=1)
    frame[HOSTILE[-1]] = [HOSTILE[row % len(HOSTILE)] for row in range(len(frame))]
    frame.iloc[3, 1] = float("nan")
    return frame
