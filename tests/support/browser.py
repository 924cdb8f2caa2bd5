"""Debian's chromium, driven by playwright. Import the fixtures that a test module uses."""

from contextlib import contextmanager

import pytest

from tests.support import needs

PATIENCE_MS = 30_000
# The browser has no business but the server under test.
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@contextmanager
def chromium():
    program = needs.program("chromium")
    playwright = pytest.importorskip("playwright.sync_api")
    playwright.expect.set_options(timeout=PATIENCE_MS)
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=OFFLINE)


class Windows:
    """Opens the console, each time as another visitor, far from Central Europe."""

    def __init__(self, browser):
        self.browser, self.contexts, self.faults, self.urls = browser, [], [], []

    def __call__(self, server, page="", token=None, **options):
        options = {"viewport": {"width": 1440, "height": 900}} | options
        context = self.browser.new_context(timezone_id="America/Los_Angeles", **options)
        context.set_default_timeout(PATIENCE_MS)
        self.contexts.append(context)
        window = context.new_page()
        window.on("pageerror", lambda error: self.faults.append(error.stack or str(error)))
        window.on("console", self._logged)
        window.on("request", lambda request: self.urls.append(request.url))
        window.on("websocket", lambda socket: self.urls.append(socket.url))
        window.goto(f"{server.url}/#/{page}")
        if token:
            window.get_by_role("button", name="Sign in").click()
            window.get_by_label("Token").fill(token)
            window.keyboard.press("Enter")
            window.get_by_role("button", name="Sign out").wait_for()
        window.locator(".lamp.live").wait_for()
        return window

    def _logged(self, message):
        if "Content Security Policy" in message.text or "Trusted" in message.text:
            self.faults.append(message.text)

    def close(self):
        for context in self.contexts:
            context.close()


# Not for the session: while playwright runs it owns the thread's event loop, which async tests need.
@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def windows(browser):
    """`windows(server, "page?day=…", token)` gives a playwright page. No script may have failed."""
    opened = Windows(browser)
    yield opened
    opened.close()
    assert not opened.faults, opened.faults
    assert not [url for url in opened.urls if "tl_" in url or "//127.0.0.1:" not in url]


def panel(window, title):
    return window.get_by_role("region", name=title, exact=True)


def fill(within, values):
    """Fill in a form's fields, by their labels."""
    for label, value in values.items():
        control = within.get_by_label(label, exact=True)
        if isinstance(value, bool):
            control.set_checked(value)
        elif control.evaluate("control => control.tagName") == "SELECT":
            control.select_option(label=value)
        else:
            control.fill(value)


def press(within, name):
    within.get_by_role("button", name=name, exact=True).click()


def row(within, text):
    return within.get_by_role("row").filter(has_text=text)


def expect(locator):
    """Playwright's assertions, which wait. Imported late, so that without it tests skip."""
    return pytest.importorskip("playwright.sync_api").expect(locator)


def expect_cells(line, *texts):
    expect(line.locator("th, td")).to_have_text(list(texts))


def saved(window, button):
    """The name and the content of the file that a button saves."""
    with window.expect_download() as started:
        press(window, button)
    return started.value.suggested_filename, started.value.path().read_bytes()
