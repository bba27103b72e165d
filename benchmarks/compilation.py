"""The first start beside the second, with an empty cache: python benchmarks/compilation.py"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def main() -> None:
    seconds = []
    with tempfile.TemporaryDirectory() as cache:
        for _ in range(2):
            started = time.perf_counter()
            subprocess.run(
                [sys.executable, "-m", "cps_engine.warmup"],
                cwd=Path(__file__).resolve().parent.parent,
                env={**os.environ, "CPS_CACHE": cache},
                check=True,
            )
            seconds.append(time.perf_counter() - started)
    first, second = seconds
    print(f"First start {first:.1f} s, second {second:.1f} s: {first / second:.1f} times as long")


if __name__ == "__main__":
    main()
