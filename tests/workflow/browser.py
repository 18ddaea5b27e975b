"""Chromium and Firefox, driven by WebDriver."""

import os
import shutil
from contextlib import contextmanager

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By

PROGRAMS = {
    "chromium": (["chromium", "chromium-browser", "google-chrome"], "chromedriver"),
    "firefox": (["firefox-esr", "firefox"], "geckodriver"),
}
# Each browser would otherwise call home.
QUIET = [
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@contextmanager
def opened(name):
    """With the programs' paths given, Selenium downloads nothing."""
    names, driver = PROGRAMS[name]
    program, driver = next(filter(None, map(shutil.which, names)), None), shutil.which(driver)
    if not (program and driver):
        pytest.skip(f"needs {name} and {PROGRAMS[name][1]} on the PATH")
    options = webdriver.FirefoxOptions() if name == "firefox" else webdriver.ChromeOptions()
    options.binary_location, options.enable_bidi = program, True
    options.add_argument("--headless")
    if name == "firefox":
        options.set_preference("network.dns.disabled", True)
        browser = webdriver.Firefox(options, webdriver.FirefoxService(driver))
    else:
        for flag in QUIET + ["--no-sandbox"] * (os.geteuid() == 0):
            options.add_argument(flag)
        browser = webdriver.Chrome(options, webdriver.ChromeService(driver))
    with browser:
        yield browser


def set_width(browser, width, height=1000):
    """A window cannot be as narrow as a phone."""
    size = {"width": width, "height": height}
    browser.browsing_context.set_viewport(context=browser.current_window_handle, viewport=size)


def one(parent, selector):
    return parent.find_element(By.CSS_SELECTOR, selector)


def every(parent, selector):
    return parent.find_elements(By.CSS_SELECTOR, selector)


def script(element, expression):
    """In which the element is `it`."""
    return element.parent.execute_script(f"const it = arguments[0]; return {expression}", element)


def texts(element, selector):
    """Of those that are shown. A row's cells are joined by tabs."""
    return element.parent.execute_script(
        """return [...arguments[0].querySelectorAll(arguments[1])]
            .filter((each) => each.checkVisibility())
            .map((each) => (each.innerText ?? each.textContent).replaceAll("\\xa0", " ").trim())""",
        element,
        selector,
    )


def having(parent, selector, text):
    return next(
        each for each in every(parent, selector) if text in each.get_property("textContent")
    )


def as_on_paper(browser):
    """WebDriver cannot switch to the print styles, so they swap places with the screen's."""
    browser.execute_script("""
        for (const rule of document.styleSheets[0].cssRules) {
            if (!(rule instanceof CSSMediaRule)) continue;
            rule.media.mediaText = rule.conditionText === "print" ? "all" : "not all";
        }
        dispatchEvent(new Event("beforeprint"));""")
