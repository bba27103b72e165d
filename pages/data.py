"""Step 1: upload a table or pick a sample, and see what was read."""

from functools import partial

import streamlit as st

import cps_engine as cps
from cps_engine.runs import store
from cps_engine.tables import AmbiguousFile, Table, describe_columns
from cps_engine.words import count
from pages.components import address, draft, frame, needs, uploads, widgets
from pages.components.draft import Draft
from pages.components.samples import SAMPLES
from pages.components.text import code, plain

_PREVIEW_ROWS, _PREVIEW_COLUMNS = 200, 200
_LABELS = {
    "sheet": "Sheet",
    "header_row": "Row of the column names",
    "separator": "Between columns",
    "decimal": "Decimal mark",
    "encoding": "Text encoding",
}
_CHOICES = {
    "separator": {",": "Comma", ";": "Semicolon", "\t": "Tab", "|": "Bar", " ": "Space"},
    "decimal": {".": "Point (1.5)", ",": "Comma (1,5)"},
    "encoding": {
        "utf-8": "Unicode (UTF-8)",
        "utf-16": "Unicode (UTF-16)",
        "cp1252": "Western European (Windows)",
        "mac_roman": "Western European (Mac)",
        "cp1250": "Central European",
        "cp1251": "Cyrillic",
    },
}


def data() -> None:
    if now := draft.current():
        with st.expander("Use another table", key=f"another_{now.id}"):
            sources()
        reading(now)
        return
    if store.exists(address.text("run")):
        needs.offer_to_edit()
    elif address.text("draft"):
        st.info("The table in this link is no longer here. Upload it again.")
    sources()


def sources() -> None:
    st.markdown(
        "Upload a table with **one row for each unit**, such as a city. Titles, footnotes and "
        "thousands separators can stay in."
    )
    uploads.box("CSV, TSV, Excel, Stata, SPSS, SAS, R or Parquet, or a colleague's .cps file")
    st.subheader("Or pick a sample")
    for column, (name, sample) in zip(st.columns(len(SAMPLES)), SAMPLES.items(), strict=True):
        with column.container(border=True, height="stretch", vertical_alignment="distribute"):
            with st.container(gap="xxsmall"):
                st.markdown(f"**{sample.title}**")
                st.caption(sample.about)
            widgets.action("Use this sample", partial(draft.start_sample, name), key=name)


def reading(now: Draft) -> None:
    st.subheader(code(now.name))
    try:
        with st.spinner("Reading the file"):
            table = now.table()
    except cps.InputError as error:
        unread(now, error)
        return
    rows, columns = table.frame.shape
    about = SAMPLES[now.name].about if now.origin == "sample" and now.name in SAMPLES else ""
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(
            f"**{count(rows, 'row')} and {count(columns, 'column')}.** {about}", width="stretch"
        )
        frame.onward("variables")
    if len(table.sheets) > 1:
        option(now, "sheet", table.sheets, table.options.get("sheet"))
    widgets.tabs({"Preview": partial(preview, table), "Columns": partial(describe, table)})
    st.subheader("What was skipped or converted")
    st.markdown(
        "\n".join(f"- {plain(note)}" for note in table.notes)
        or "Nothing: the table was read as it stands."
    )
    if now.origin == "upload" and any(used is not None for used in table.options.values()):
        with st.expander("Not read as you expected?"):
            options(now, {k: v for k, v in table.options.items() if v is not None})


def unread(now: Draft, error: cps.InputError) -> None:
    shown: dict[str, object] = dict.fromkeys(_LABELS)
    if isinstance(error, AmbiguousFile):
        st.warning(plain(error))
        option(now, error.option, error.choices, None, "Choose one")
        del shown[error.option]
    else:
        st.error(plain(error))
    with st.expander("Say how to read the file", expanded=bool(now.options)):
        options(now, shown)
    with st.container(horizontal=True):
        if now.options:
            widgets.action("Read it automatically again", lambda: draft.update(options={}))
        if before := draft.load(now.previous):
            widgets.action(
                f"Go back to {code(before.name)}", partial(address.put, "draft", before.id)
            )


def preview(table: Table) -> None:
    shown = table.frame.iloc[:_PREVIEW_ROWS, :_PREVIEW_COLUMNS]
    widgets.table(
        shown.set_axis(range(1, len(shown) + 1)),
        hide_index=False,
        height=min(35 * len(shown) + 38, 318),
    )
    if shown.shape != table.frame.shape:
        wide = f" and {_PREVIEW_COLUMNS} columns" * (table.frame.shape[1] > _PREVIEW_COLUMNS)
        st.caption(f"The preview stops at {_PREVIEW_ROWS} rows{wide}.")


def describe(table: Table) -> None:
    described = describe_columns(table).rename(columns={"distinct": "different values"})
    unwanted = ["non_missing"] + ["label"] * (not table.labels)
    widgets.table(described.drop(columns=unwanted).rename(columns=str.capitalize), width="content")


def options(now: Draft, used: dict[str, object]) -> None:
    names = [name for name in _LABELS if name in used and name != "sheet"]
    for column, name in zip(st.columns(4), names, strict=False):
        with column:
            if name == "header_row":
                widgets.kept(
                    widgets.optional_number,
                    _LABELS[name],
                    name,
                    now.options.get(name),
                    partial(draft.set_option, name),
                    min_value=0,
                    step=1,
                    placeholder=_automatic(name, used[name]),
                    help="As a spreadsheet numbers it. Give 0 if the columns have no names.",
                )
            else:
                option(now, name, tuple(_CHOICES[name]), None, _automatic(name, used[name]))


def option(
    now: Draft, name: str, choices: tuple[object, ...], used: object, hint: str = ""
) -> None:
    value = now.options.get(name, used)
    widgets.kept(
        st.selectbox,
        _LABELS[name],
        f"option_{name}",
        value,
        partial(draft.set_option, name),
        options=list(dict.fromkeys([*choices, *[value] * (value is not None)])),
        format_func=partial(_title, name),
        index=None,
        placeholder=hint,
        width=420,
    )


def _title(name: str, choice: object) -> str:
    return _CHOICES.get(name, {}).get(str(choice), str(choice))


def _automatic(name: str, used: object) -> str:
    return "Automatic" if used is None else f"Found: {_title(name, used)}"


frame.show("data", data)
