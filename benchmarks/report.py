"""How large a report is, and how soon Chromium shows its map.

python -m benchmarks.report              the demo, and a day of 10,000 riders and 500 shuttles in Porto
python -m benchmarks.report FILE...      reports that you have
"""

import argparse
import shutil
import statistics
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.commands import saved_network, streetroute_command
from benchmarks.common import print_table

OPENINGS = 5
# From the start of navigation to the end of the frame in which the map is first drawn.
STOPWATCH = """
window.shownAfter = new Promise((done) => new MutationObserver(() => {
  if (document.querySelector("[data-drawn]")) requestAnimationFrame(() => setTimeout(() => done(performance.now())));
}).observe(document, { subtree: true, childList: true, attributeFilter: ["data-drawn"] }));
"""


def made_reports(folder):
    streetroute_command("demo", "-o", folder / "demo")
    yield "the demo", folder / "demo" / "report.html"
    saved, table = saved_network("porto", folder), folder / "day.csv"
    streetroute_command("generate", saved, "-o", table, "--riders", 10_000, "--day", "weekday", "--no-page")
    streetroute_command("simulate", saved, table, "-o", folder / "day", "--vehicles", 500, "--max-walk", 250)
    yield "10,000 riders, 500 shuttles", folder / "day" / "report.html"


def seconds_to_map(browser, path):
    """Each page has a context of its own, so that nothing is cached."""
    page = browser.new_page(viewport={"width": 1280, "height": 1000})
    page.add_init_script(STOPWATCH)
    page.goto(path.resolve().as_uri(), timeout=120_000)
    seconds = page.evaluate("window.shownAfter") / 1000
    page.close()
    return seconds


def rows(reports, folder):
    (empty := folder / "empty.html").write_text("<!DOCTYPE html><p data-drawn>Empty")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for name, path in [("an empty page", empty), *reports]:
            seconds = [seconds_to_map(browser, path) for _ in range(OPENINGS)]
            megabytes = path.stat().st_size / 1e6
            yield {"page": name, "MB": megabytes, "median s": statistics.median(seconds), "slowest s": max(seconds)}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("files", nargs="*", type=Path)
    files = parser.parse_args().files
    with tempfile.TemporaryDirectory() as scratch:
        reports = [(str(path), path) for path in files] or made_reports(Path(scratch))
        print_table(rows(reports, Path(scratch)))
