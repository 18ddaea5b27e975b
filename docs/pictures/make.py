"""Makes the manual's pictures: a figure of each study's sample, and the report of the demo."""

import contextlib
import io
import shutil
import sys
from pathlib import Path

from PIL import Image
from selenium import webdriver
from selenium.webdriver.common.by import By

import chargeplan
from chargeplan.core.paths import RESOURCES, ROOT
from chargeplan.io.yaml_file import read_yaml
from chargeplan.report.style import styled
from chargeplan.studies import NAMES

HERE = Path(__file__).resolve().parent
DEMO = ROOT / "results" / "demo" / "france" / "report.html"


def _save(png: bytes, name: str) -> None:
    """With few colours, to keep the repository small."""
    image = Image.open(io.BytesIO(png)).convert("RGB")
    image.quantize(64, Image.Quantize.FASTOCTREE).save(HERE / f"{name}.png", optimize=True)


def sample(study: str) -> None:
    with contextlib.chdir(RESOURCES / "samples" / study):
        config = read_yaml(Path("config.yaml")) | {"base_map": False}  # its places are invented
        result = next(iter(chargeplan.run(config).values()))
        with styled():
            result.plot().savefig(png := io.BytesIO(), format="png", dpi=80)
    _save(png.getvalue(), study)
    print(result)


def report() -> None:
    """From the run's heading to its first few sites."""
    options = webdriver.FirefoxOptions()
    options.binary_location = shutil.which("firefox-esr") or shutil.which("firefox") or ""
    options.add_argument("--headless")
    options.set_preference("network.dns.disabled", True)
    service = webdriver.FirefoxService(shutil.which("geckodriver"))
    with webdriver.Firefox(options, service) as browser:
        browser.set_window_size(1040, 1000)
        browser.get(DEMO.as_uri())
        run = browser.find_element(By.ID, "run-1")
        last = run.find_elements(By.CSS_SELECTOR, ".sites tbody tr")[4]
        page = Image.open(io.BytesIO(browser.get_full_page_screenshot_as_png()))
        page.crop((0, run.rect["y"] + 8, page.width, last.rect["y"])).save(
            png := io.BytesIO(), "png"
        )
    _save(png.getvalue(), "report")


if __name__ == "__main__":
    for name in sys.argv[1:] or (*NAMES, "report"):
        report() if name == "report" else sample(name)
