import json
import os
import re
import shutil
import signal
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("MPLBACKEND", "Agg")

# A background job ignores Ctrl-C, and so would every command that a test starts and then interrupts.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=40)
settings.load_profile("seeded")


# Workers take whole files, in order. These go first, so that none is left to run alone at the end.
LONGEST_FILES = ["stadium", "pinned", "cancellations", "resume", "miss_error", "stages", "quote"]


def pytest_itemcollected(item):
    """Mark the tests that read the built book, so that the others can run while it is being built."""
    if "book" in item.fixturenames:
        item.add_marker("book")


def pytest_collection_modifyitems(items):
    """Put the longest files first, then the others that have a slow test, and the quick ones last."""
    slow_files = {item.path for item in items if item.get_closest_marker("slow")}

    def place(item):
        name = item.path.stem.removeprefix("test_")
        if name in LONGEST_FILES:
            return LONGEST_FILES.index(name)
        return len(LONGEST_FILES) + (0 if item.path in slow_files else 1)

    items.sort(key=place)


@pytest.fixture
def several_threads(monkeypatch):
    """Two threads for a solve, here and in new processes. `make` gives the other tests one."""
    import numba

    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 2)


@pytest.fixture
def smaller_samples(monkeypatch):
    """The fewest runs that any sale gets, for tests that take many samples."""
    from rmtarget.evaluation import sampling

    monkeypatch.setattr(sampling, "MOST_RUNS", sampling.LEAST_RUNS)


@pytest.fixture
def tiny_samples(monkeypatch):
    """Far fewer runs than any sale gets, for tests whose checks do not widen with the sample's error."""
    from rmtarget.evaluation import sampling

    monkeypatch.setattr(sampling, "LEAST_RUNS", 10_000)
    monkeypatch.setattr(sampling, "MOST_RUNS", 10_000)


@pytest.fixture
def small_network_samples(monkeypatch):
    """Half the runs that any network gets, and a twelfth of those of a small one."""
    from rmtarget.evaluation import networks

    monkeypatch.setattr(networks, "NETWORK_RUNS", 20_000)
    monkeypatch.setattr(networks, "MOST_RUNS", 20_000)


def missing(what):
    """Skip the test, except in CI, where every test must run."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


@pytest.fixture(scope="session")
def book():
    """The folder of the built book."""
    folder = Path(__file__).parents[1] / "_build/html"
    if not (folder / "index.html").exists():
        missing("the built book: run `make book` first")
    return folder


@pytest.fixture(scope="session")
def browser():
    """Headless Chromium, from PATH."""
    from playwright.sync_api import sync_playwright

    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if path is None:
        missing("Chromium on PATH")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=quiet)


@pytest.fixture
def show(browser):
    """Open a file. Afterwards, insist that it fetched nothing and logged nothing."""
    page, events = browser.new_page(), []
    page.route(re.compile("^https?:"), lambda route: route.abort())
    page.on("request", lambda request: events.append(request.url))
    page.on("console", lambda message: events.append(message.text))
    page.on("pageerror", events.append)
    opened = []

    def show(path, width=1200):
        page.set_viewport_size({"width": width, "height": 900})
        opened.append(path.as_uri())
        page.goto(path.as_uri())
        return page

    yield show
    page.close()
    assert events == opened


@pytest.fixture
def data(run):
    """The JSON of a command line. Here and in `text`, `run` is the test module's own fixture."""
    return lambda line: json.loads(run(f"{line} --json").out, parse_constant=pytest.fail)


@pytest.fixture
def text(run):
    """The text output with its line breaks undone, once it is known to fit the terminal."""

    def text(line):
        out = run(line).out
        assert max(map(len, out.splitlines())) <= 80
        return " ".join(out.split())

    return text
