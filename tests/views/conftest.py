import shutil

import pytest

_QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
]


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    found = filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    path = next(found, None)
    if path is None:
        pytest.skip("no Chromium on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=_QUIET)


@pytest.fixture
def visit(browser):
    """Opens a file. No page may report an error, or ask for anything but itself."""
    page = browser.new_page(viewport={"width": 1100, "height": 600}, offline=True)
    problems = []
    page.on("pageerror", problems.append)
    page.on("console", lambda said: said.type != "error" or problems.append(said.text))
    page.on("request", lambda asked: asked.is_navigation_request() or problems.append(asked.url))

    def visit(path):
        page.goto(path.as_uri())
        page.wait_for_selector("#diagram[aria-busy], #failure:visible")
        assert page.text_content("#failure") == ""
        return page

    yield visit
    page.close()
    assert problems == []
