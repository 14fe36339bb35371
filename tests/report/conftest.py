import os
import shutil
from pathlib import Path

import pytest


@pytest.fixture(scope="module")
def browser():
    chromium = os.environ.get("HSAD_CHROMIUM") or shutil.which("chromium")
    if not chromium:
        pytest.skip("needs Chromium on the PATH or in HSAD_CHROMIUM")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def visit(browser, here):
    trouble = []
    context = browser.new_context(offline=True)
    page = context.new_page()
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("dialog", lambda dialog: (trouble.append(dialog), dialog.dismiss()))
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or trouble.append(r))

    def go(name):
        page.goto((here / name).as_uri())
        page.evaluate("typeof ready == 'undefined' || ready.then(() => true)")
        return page

    yield go
    context.close()
    assert not trouble


@pytest.fixture
def exported():
    """Presses a page's button, and gives the text of the file that it downloads."""

    def press(page, button):
        with page.expect_download() as download:
            page.click(button)
        return Path(download.value.path()).read_text("utf-8")

    return press
