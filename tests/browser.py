"""Opens a page in the system's Chromium."""

import shutil
from contextlib import contextmanager

import pytest

QUIET = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
QUIET += ["--disable-component-update", "--disable-sync"]


@contextmanager
def browsing(address):
    """The page, and a list of its console errors and its requests for anything elsewhere."""
    if not (chromium := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("needs Chromium")
    from playwright.sync_api import sync_playwright

    trouble = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        page = browser.new_page(viewport={"width": 1280, "height": 900})
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(str(error)))
        page.on("request", lambda own: own.url.startswith(address) or trouble.append(own.url))
        page.goto(address, timeout=120_000)
        yield page, trouble
        browser.close()


def drawn(page):
    """Wait for all plots."""
    page.wait_for_function(
        "() => [...document.querySelectorAll('.plot')].every(p => p.querySelector('.main-svg'))"
    )


@contextmanager
def opened(file):
    """The same for a report, once it is drawn."""
    with browsing(file.resolve().as_uri()) as (page, trouble):
        drawn(page)
        yield page, trouble
