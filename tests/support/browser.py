"""Debian's chromium, driven by playwright. Import the fixtures that a test module uses."""

from contextlib import contextmanager

import pytest

from tests.support import needs

PATIENCE_MS = 60_000
# The browser has no business but the server under test.
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
# Nobody sees chromium's own panes, which each take a process. This list replaces playwright's, so
# it repeats those of its features that reach for the network.
FRUGAL = [
    "--disable-gpu",
    "--disable-software-rasterizer",
    "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,SpareRendererForSitePerProcess,"
    "PaintHolding,MediaRouter,OptimizationHints,NetworkTimeServiceQuerying,PreconnectToSearch,"
    "AimEnabled,LensOverlay,HttpsUpgrades",
]


@contextmanager
def chromium():
    program = needs.program("chromium")
    playwright = pytest.importorskip("playwright.sync_api")
    playwright.expect.set_options(timeout=PATIENCE_MS)
    with playwright.sync_playwright() as driver:
        launched = driver.chromium.launch(executable_path=program, args=OFFLINE + FRUGAL)
        context = launched.new_context(
            timezone_id="America/Los_Angeles",
            viewport={"width": 1440, "height": 900},
            reduced_motion="reduce",
        )
        context.set_default_timeout(PATIENCE_MS)
        context.new_page()  # keeps the browser's window open between tests
        yield context


class Windows:
    """Opens the console, far from Central Europe. A token is kept by tab, so each is a visitor."""

    def __init__(self, browser):
        self.browser, self.tabs, self.faults, self.urls = browser, [], [], []

    def __call__(self, server, page="", token=None):
        """With no `page`, it signs in as a person does and lands on the role's own page."""
        window = self.browser.new_page()
        self.tabs.append(window)
        if token and page:
            window.add_init_script(f"sessionStorage.setItem('token', '{token}')")
        window.on("pageerror", lambda error: self.faults.append(error.stack or str(error)))
        window.on("console", self._logged)
        window.on("request", lambda request: self.urls.append(request.url))
        window.on("websocket", lambda socket: self.urls.append(socket.url))
        window.goto(f"{server.url}/#/{page}")
        if token and not page:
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
        for window in self.tabs:
            window.close()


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
    button = within.get_by_role("button", name=name, exact=True)
    button.page.bring_to_front()  # a click waits for two frames, and a tab behind draws few
    button.click()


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
