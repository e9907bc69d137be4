import shutil
from contextlib import contextmanager

import pytest

from robustnlp.records.record import blank_record

# These keep Chromium from making connections of its own.
CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def make_record(problem, method, cost=None, verdict="passed", **fields):
    """A record with a design if it has a cost, and otherwise a failure. It draws no figure."""
    record = blank_record("failed" if cost is None else "solved") | {
        "problem": problem,
        "method": method,
        "problem_name": problem.partition(":")[0],
        "method_name": method.partition(":")[0],
    }
    if cost is not None:
        record |= {"cost": cost, "design": {"x": cost}, "verdict": verdict, "seconds": 1.0}
    return record | fields


def make_audit(constraint, rate):
    """The fields from which a problem's three figures are drawn."""
    trace = {"name": constraint, "limit": 4.0, "side": "upper"}
    trace |= {"actual": [3.0, None, 3.9 + rate], "predicted": [3.1, 3.5, 3.9]}
    return {
        "samples": 100,
        "violation_rate": rate,
        "violation_rate_ci": [rate / 2, rate + 0.04],
        "worst_constraint": constraint,
        "worst_violation": rate - 0.1,
        "worst_point": {constraint: 12.0},
        "history": [{"cost": 1.0, "violation": 0.5}, {"cost": 2.0, "violation": -1.0}],
        "trace": {"parameters": {}, "constraints": [trace]},
    }


@pytest.fixture(scope="session")
def record():
    return make_record


@pytest.fixture(scope="session")
def audit():
    return make_audit


@pytest.fixture(scope="session")
def browse():
    """Opens a local page; gives the page and a list of the faults that it has caused so far."""
    playwright = pytest.importorskip("playwright.sync_api")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("chromium is not on PATH")

    @contextmanager
    def open_page(path, width=1200):
        faults = []

        def note_request(request):
            if request.url != path.as_uri() and not request.url.startswith("data:"):
                faults.append(f"request for {request.url}")

        with playwright.sync_playwright() as driver:
            browser = driver.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)
            page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
            page.on("request", note_request)
            page.on("console", lambda message: faults.append(f"console: {message.text}"))
            page.on("pageerror", lambda error: faults.append(f"error: {error}"))
            page.goto(path.as_uri())
            yield page, faults
            browser.close()

    return open_page
