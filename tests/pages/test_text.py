import re

import pytest

import cps_engine as cps
from cps_engine.runs import store
from pages.components.text import code, plain
from tests.pages.using import HOSTILE, PAGES, draft_of, visit

# CommonMark's rule: a run of backticks, up to the next run of the same length.
CODE_SPAN = re.compile(r"(?<![`\\])(`+)(?!`)(.+?)(?<!`)\1(?!`)")


def spans(markdown):
    return [inside.strip() for _, inside in CODE_SPAN.findall(markdown)]


@pytest.mark.parametrize("name", [*HOSTILE, "`x`", "``", "end`", "www.example.org"])
def test_a_name_stays_whole_inside_a_code_span(name):
    assert spans(f"Before {code(name)}, after.") == [name]
    assert spans(plain(f"`{name}` is missing, and so is `other`.")) == [name, "other"]


def test_markup_outside_backticks_is_escaped():
    assert plain("![x](y) <b> $1") == r"\!\[x\]\(y\) \<b\> \$1"


@pytest.fixture(scope="module")
def hostile_run(hostile_frame, quick):
    study = cps.Study(hostile_frame, *HOSTILE[:3], HOSTILE[3:-1], unit=HOSTILE[-1])
    run = cps.fit(study, cps.Settings(**quick | {"iterations": 140}))
    return run.with_strata([cps.Stratum("range", 1, 1.1, name=name) for name in HOSTILE[:2]])


@pytest.mark.parametrize("page", PAGES[1:])
def test_hostile_names_stay_text_on_every_tab(page, hostile_frame, hostile_run, monkeypatch):
    monkeypatch.setattr(store, "open_run", lambda id: hostile_run)
    monkeypatch.setattr("pages.components.hosting.is_private", lambda: True)
    run_id = store.add(hostile_run, HOSTILE[1])
    roles = {name: value for name, value in hostile_run.study.choices.items() if value}
    state = {
        "run": run_id,
        "draft": draft_of(hostile_frame, roles=roles, name=HOSTILE[1]),
        "compare": run_id,
    }
    first, shown = visit(page, **state), set()
    for app in [first, *(visit(page, **state, tab=tab.label) for tab in first.tabs[1:])]:
        for node in [*app.main, *app.sidebar]:
            for text in markdown_in(node):
                shown.update(spans(text))
                outside = CODE_SPAN.sub("", text).replace("\\", "")
                assert not [name for name in HOSTILE if name in outside], text
        assert not [item for item in app.get("html") if "<script>" in item.proto.body]
        assert not [
            chart
            for chart in app.get("plotly_chart")
            if "u003cscript" in chart.proto.spec or "<script" in chart.proto.spec
        ]
    assert shown & set(HOSTILE)


def markdown_in(node):
    """Every field of an element that Streamlit reads as Markdown."""
    proto = getattr(node, "proto", None)
    fields = (
        []
        if node.type == "html"
        else [getattr(proto, name, "") for name in ("body", "label", "help", "text")]
    )
    fields += list(proto.options) if node.type == "radio" else []
    return [field for field in fields if isinstance(field, str)]
