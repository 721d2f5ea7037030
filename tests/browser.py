"""Real Chromium, with a page that fails the test on any script error or outside request."""

import os
import shutil

import pytest

HOSTILE_KEYS = [
    '<img src=x onerror="window.pwned=1">',
    "</script><script>window.pwned=1</script>",
    '<a href="javascript:window.pwned=1">%{x} $x$ ${y}</a>',
    "\x1b[31m=cmd|' /c calc'!A1 [bold]&amp;",
]
_QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


@pytest.fixture(scope="module")
def chromium():
    program = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_QUIET)
        yield browser
        browser.close()


@pytest.fixture
def page(chromium):
    # A zone far from UTC shows up any time that is drawn as local.
    context = chromium.new_context(
        viewport={"width": 1280, "height": 1000}, timezone_id="Asia/Tokyo"
    )
    context.set_default_timeout(60_000)
    page = context.new_page()
    problems = []
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("console", lambda line: "Content Security" in line.text and problems.append(line.text))
    page.on("request", lambda request: _is_local(request.url) or problems.append(request.url))
    yield page
    assert page.evaluate("window.pwned") is None
    context.close()
    assert problems == []


def _is_local(url):
    return url.startswith(("file:", "data:", "blob:", "http://127.0.0.1:"))
