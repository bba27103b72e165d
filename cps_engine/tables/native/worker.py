"""The reading process: a request in one file, the answer in another."""

import importlib
import pickle
from pathlib import Path
from typing import Any

from .limits import Refusal


def main(folder: Path) -> None:
    """Answer with ("read", result), ("refused", message) or ("failed", the library's words)."""
    module, arguments = pickle.loads((folder / "request").read_bytes())
    reader = importlib.import_module(f".{module}", __package__)
    answer: tuple[str, Any]
    try:
        answer = "read", reader.read(folder / "data", **arguments)
    except Refusal as refusal:
        answer = "refused", str(refusal)
    except BaseException as error:  # A panic in Rust is not an Exception.
        answer = "failed", str(error).replace(str(folder / "data"), "") or type(error).__name__
    with (folder / "answer").open("wb") as file:
        pickle.dump(answer, file)
