"""Headless browsers for the tests of pages. A test skips if its browser is not installed."""

import os
import shutil
from contextlib import ExitStack

import pytest

DESK, PHONE = {"width": 1400, "height": 900}, {"width": 375, "height": 740}
SCREENS = {
    f"{name}-{device}": (name, size)
    for name in ("chromium", "firefox")
    for device, size in (("desk", DESK), ("phone", PHONE))
}


def _program(*names):
    for name in names:
        if path := shutil.which(name):
            return path
    pytest.skip(f"{names[0]} is not on the PATH")


def _start_chromium(webdriver):
    options = webdriver.ChromeOptions()
    options.binary_location = _program("chromium", "chromium-browser")
    options.enable_bidi = True
    flags = [
        "headless",
        "disable-gpu",
        "disable-quic",
        "no-first-run",
        "disable-background-networking",
        "disable-component-update",
        "disable-sync",
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("no-sandbox")
    for flag in flags:
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    return webdriver.Chrome(options, webdriver.ChromeService(_program("chromedriver")))


def _start_firefox(webdriver):
    options = webdriver.FirefoxOptions()
    options.binary_location = _program("firefox-esr", "firefox")
    options.enable_bidi = True
    options.add_argument("--headless")
    return webdriver.Firefox(options, webdriver.FirefoxService(_program("geckodriver")))


@pytest.fixture(scope="session")
def browsers():
    """Gives a browser's driver, and the list of its scripts' errors. Each starts only once."""
    from selenium import webdriver

    starters, started = {"chromium": _start_chromium, "firefox": _start_firefox}, {}

    def get(name):
        if name not in started:
            driver, errors = stack.enter_context(starters[name](webdriver)), []
            driver.script.add_javascript_error_handler(lambda error: errors.append(error.text))
            started[name] = driver, errors
        return started[name]

    with ExitStack() as stack:
        yield get


def _lend(browsers, name, size):
    driver, errors = browsers(name)
    driver.browsing_context.set_viewport(context=driver.current_window_handle, viewport=size)
    errors.clear()
    yield driver
    assert errors == []


@pytest.fixture
def browser(browsers):
    """Chromium at a desk's width."""
    yield from _lend(browsers, "chromium", DESK)


@pytest.fixture(params=SCREENS)
def screen(request, browsers):
    """Chromium and Firefox in turn, each at a desk's width and at a phone's."""
    yield from _lend(browsers, *SCREENS[request.param])


def fits_the_width(driver):
    """Whether the page can be read without scrolling all of it sideways."""
    return driver.execute_script(
        "const page = document.documentElement; return page.scrollWidth <= page.clientWidth"
    )
