"""Time from a slider's move to the redrawn curves, in Chromium: `python -m benchmarks.browser`.

The run is the default analysis of the 596 simulated cities, shown as the 2×2 figure. Times are
taken inside the page, from the key press to the first frame after the change. The baseline is a
rerun that changes no number: it swaps the threshold sliders between values and percentiles.
"""

import os
import statistics
import tempfile
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

import cps_engine as cps
from cps_engine.runs import store
from pages.components.samples import EXAMPLE, FOLDER, SAMPLES
from tests.browser.driving import PATIENCE, Server, keyed, launch, nudge, settle, visit

# Resolves to milliseconds from the next key press until `probe` gives another value.
_STOPWATCH = """probe => {
    const read = new Function(`return ${probe}`), before = read();
    window.elapsed = new Promise(resolve => addEventListener("keydown", event => {
        const look = () => read() === before
            ? requestAnimationFrame(look)
            : setTimeout(() => resolve(performance.now() - event.timeStamp));
        look();
    }, {once: true, capture: true}));
}"""
_CURVES = """[...document.querySelectorAll(".st-key-curves path.js-line")]
    .map(path => path.getAttribute("d")).join()"""
_KIND_OF_SLIDER = """!document.querySelector(".st-key-percentile_range")"""


def slide(page: Page, key: str) -> float:
    page.evaluate(_STOPWATCH, _CURVES)
    nudge(page, key)
    return _seconds(page)


def switch_scale(page: Page, scale: str) -> float:
    page.evaluate(_STOPWATCH, _KIND_OF_SLIDER)
    keyed(page, "url_scale").get_by_role("radio", name=scale).press("Space")
    return _seconds(page)


def _seconds(page: Page) -> float:
    elapsed = float(page.evaluate("window.elapsed")) / 1000
    settle(page)
    return elapsed


def main() -> None:
    table = cps.read_table(FOLDER / EXAMPLE)
    run = cps.fit(cps.Study(table.frame, **SAMPLES[EXAMPLE].roles))
    with tempfile.TemporaryDirectory() as home, sync_playwright() as playwright:
        os.environ["CPS_HOME"] = home
        run_id, server = store.add(run), Server(Path(home))
        try:
            browser = launch(playwright)
            page = browser.new_page(viewport={"width": 1400, "height": 1000})
            page.set_default_timeout(PATIENCE)
            visit(page, server.url("curves", run=run_id))
            times = {
                "A rerun that changes no number": [
                    switch_scale(page, scale) for scale in ("Percentile", "Value") * 5
                ],
                "A new threshold": [slide(page, "units_range") for _ in range(15)],
                "A new ρ": [slide(page, "rho") for _ in range(5)],
            }
        finally:
            server.stop()
    print("| change | moves | median (s) | slowest (s) |\n|---|---|---|---|")
    for name, each in times.items():
        print(f"| {name} | {len(each)} | {statistics.median(each):.2f} | {max(each):.2f} |")


if __name__ == "__main__":
    main()
