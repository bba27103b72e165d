"""The one way from plain text to Streamlit's Markdown, in which users' text must stay text."""

import re

# The user's text may hold backticks of its own: in a pair, or inside or at the edge of a word.
_QUOTED = re.compile(r"(?<!\w)`((?>(?<= )`\w[^`]*`|.)+?)`(?![\w`])")
_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")


def code(text: object) -> str:
    """A user's text as a code span: the one place where no Markdown extension looks."""
    line = " ".join(str(text).split()) or " "
    fence = "`" * (1 + max(map(len, re.findall("`+", line)), default=0))
    padding = " " if "`" in line else ""
    return f"{fence}{padding}{line}{padding}{fence}"


def plain(message: object) -> str:
    """An engine message, whose `backticks` mark the user's text."""
    parts = _QUOTED.split(" ".join(str(message).split()))
    return "".join(
        code(part) if place % 2 else _PUNCTUATION.sub(r"\\\g<0>", part)
        for place, part in enumerate(parts)
    )


def sentence(phrase: str) -> str:
    """With a capital first letter, and the rest untouched."""
    return phrase[:1].upper() + phrase[1:]
