"""Headless browsers for the tests of pages. A test skips if its browser is not installed."""

import os
import shutil
from contextlib import ExitStack
from functools import cache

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
    options.enable_bidi = True  # Only that protocol gives a phone's width, and the scripts' errors.
    options.add_argument("--headless")
    return webdriver.Firefox(options, webdriver.FirefoxService(_program("geckodriver")))


@pytest.fixture(scope="session")
def browsers():
    """Gives a browser's driver by its name. Each starts once, when it is first needed."""
    from selenium import webdriver

    starters = {"chromium": _start_chromium, "firefox": _start_firefox}
    with ExitStack() as stack:
        yield cache(lambda name: stack.enter_context(starters[name](webdriver)))


def _lend_chromium(driver, size):
    metrics = size | {"deviceScaleFactor": 1, "mobile": False}
    driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    yield driver
    assert driver.get_log("browser") == []


def _lend_firefox(driver, size):
    errors = []
    handler = driver.script.add_javascript_error_handler(errors.append)
    driver.browsing_context.set_viewport(context=driver.current_window_handle, viewport=size)
    yield driver
    driver.script.remove_javascript_error_handler(handler)
    assert errors == []


@pytest.fixture
def browser(browsers):
    """Selenium's driver of Chromium, at a desk's width. An error in a script fails the test."""
    yield from _lend_chromium(browsers("chromium"), DESK)


@pytest.fixture(params=SCREENS)
def screen(request, browsers):
    """The same for Chromium and Firefox in turn, each at a desk's width and at a phone's."""
    name, size = SCREENS[request.param]
    lend = {"chromium": _lend_chromium, "firefox": _lend_firefox}[name]
    yield from lend(browsers(name), size)


def fits_the_width(driver):
    """Whether the page can be read without scrolling all of it sideways."""
    return driver.execute_script(
        "const page = document.documentElement; return page.scrollWidth <= page.clientWidth"
    )
