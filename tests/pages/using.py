"""Use the dashboard through AppTest."""

import json
from pathlib import Path

from streamlit.testing.v1 import AppTest

from cps_engine.runs import drafts

APP = Path(__file__).resolve().parents[2] / "app.py"
PAGES = ["welcome", *sorted(path.stem for path in (APP.parent / "pages").glob("[a-z]*.py"))]
HOSTILE = ["<script>", "![x](y)", "=1+1", "50% & $x_1$", 'a"b', "a`b", "x `y` z", ":smile: *b*"]
ROLES = {"treatment": "treatment", "mediator": "mediator", "outcome": "outcome"}


def visit(page, **entries):
    """A new session, as after a refresh or from a link."""
    app = AppTest.from_file(APP, default_timeout=120)
    if page != "welcome":
        app.switch_page(f"pages/{page}.py")
    app.query_params.update({name: str(value) for name, value in entries.items()})
    return sound(app.run())


def sound(app):
    assert not app.exception
    assert "went wrong" not in said(app)
    return app


def entries(app):
    return {k: v if isinstance(v, str) else v[-1] for k, v in app.query_params.items()}


def refresh(app, page):
    return visit(page, **entries(app))


def put(app, key, value):
    return sound(app.get_by_key(key).set_value(value).run())


def press(app, label):
    return sound(next(button for button in app.button if label in button.label).click().run())


def upload(app, name, content):
    return sound(app.file_uploader[0].set_value((name, content, "application/octet-stream")).run())


def said(app, *kinds):
    """The page's prose, without Markdown's escapes."""
    kinds = kinds or ("markdown", "caption", "subheader", "info", "success", "warning", "error")
    return "\n".join(item.value for kind in kinds for item in app.get(kind)).replace("\\", "")


def figure(app, key):
    found = next(c for c in app.get("plotly_chart") if c.proto.id.endswith(f"-{key}"))
    return json.loads(found.proto.spec)


def lines(app, key="curves"):
    """A figure's named lines, as (name, y)."""
    return [(t["name"], t["y"]) for t in figure(app, key)["data"] if t.get("showlegend")]


def draft_of(frame, **choices):
    return drafts.add(frame.to_csv(index=False).encode(), {"name": "table.csv", **choices})
