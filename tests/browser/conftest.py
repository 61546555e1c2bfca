"""Debian's headless Chromium, on a real server. Every page is watched for errors and for requests
to another host."""

import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect, sync_playwright

from gravbank.bank.admin import tokens
from tests.support.banks import ADMIN
from tests.support.servers import environment, serving

#: It only ends a test that hangs: WebGL in software is slow.
TIMEOUT_MS = 120_000
ARGUMENTS = [
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    # The GPU is emulated, so only the map is drawn with it.
    "--disable-gpu-compositing",
    "--disable-gpu-rasterization",
    "--disable-background-networking",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
expect.set_options(timeout=TIMEOUT_MS)


@pytest.fixture(scope="module")
def browser():
    """One for each module: Playwright's event loop must not outlive these tests."""
    chromium = shutil.which("chromium-headless-shell") or shutil.which("chromium")
    if chromium is None:
        pytest.skip("needs chromium on the PATH")
    builder = Path(__file__).parents[2] / "hatch_build.py"
    subprocess.run([sys.executable, builder, "build"], check=True)
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium, args=ARGUMENTS)
        yield launched
        launched.close()


@pytest.fixture(scope="module")
def new_site(new_bank):
    """`with new_site() as site`: an empty bank, served at `site.url`, and a curator's token."""

    @contextmanager
    def make(worker=False):
        with new_bank() as bank, serving(environment(bank), worker=worker) as server:
            made = tokens.create(bank, ADMIN, tokens.TokenRequest(name="ada", role="curator"))
            yield SimpleNamespace(bank=bank, url=server.url, token=made.token)

    return make


@pytest.fixture
def page(browser, site):
    """A new tab. A test that provokes refusals lists their statuses in `page.refusals`."""
    context = browser.new_context(
        base_url=site.url,
        viewport={"width": 1200, "height": 800},
        permissions=["clipboard-read", "clipboard-write"],
        # The page shows UTC wherever it is read.
        timezone_id="Pacific/Auckland",
        reduced_motion="reduce",
    )
    context.set_default_timeout(TIMEOUT_MS)
    errors, addresses = [], []
    context.on("console", lambda said: said.type == "error" and errors.append(said.text))
    context.on("weberror", lambda thrown: errors.append(thrown.error.stack))
    context.on("request", lambda request: addresses.append(request.url))
    opened = context.new_page()
    opened.refusals = []
    yield opened
    context.close()
    expected = tuple(f"responded with a status of {status}" for status in opened.refusals)
    assert [error for error in errors if not any(text in error for text in expected)] == []
    own = (f"{site.url}/", f"blob:{site.url}/", "data:")
    assert [address for address in addresses if not address.startswith(own)] == []
    assert not any(site.token in address.partition("#")[0] for address in addresses)
