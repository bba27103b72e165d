"""Pick one of a file's sheets or objects by name."""

from collections.abc import Sequence

from .limits import Refusal


def check_choice(choice: str, names: Sequence[str], noun: str) -> None:
    if choice not in names:
        shown = ", ".join(f"`{name.replace('`', ' ')}`" for name in names[:20])
        raise Refusal(
            f"The file has no {noun} called `{choice.replace('`', ' ')}`. It has {shown}."
        )
