"""Runs the tutorials, and rewrites their outputs, pictures and notebooks. Redraws the README's picture too.

    python docs/tools/make_tutorials.py [researcher] [quant] [investor] [readme]

It needs the `test` extra and Chromium, and downloads the data sets. A picture in a tutorial is the next
figure that its code shows, or the top of a page if it follows `<!-- page: PATH -->`.
"""

import io
import os
import shutil
import sys
from contextlib import chdir, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from PIL import Image
from playwright.sync_api import sync_playwright

sys.path.append(str(Path(__file__).parents[2] / "tests"))

import manual
from support import ROOT, write

from backtester import backtest

CHART = {"width": 860, "height": 420}
PAGE_WIDTH = 1200


@contextmanager
def empty_folder():
    """With no data sets either, as a new user has."""
    with (
        TemporaryDirectory() as folder,
        TemporaryDirectory() as sets,
        chdir(folder),
        patch.dict(os.environ, BACKTESTER_DATA_HOME=sets),
    ):
        yield


def make_tutorial(page, browser):
    outputs, figures = manual.run(page)
    markdown = page.read_text(encoding="utf-8")
    for block, printed in reversed(outputs):
        if not manual.agree(block.text, printed):
            print(f"{page.name}: check the text around this new output.\n{printed}")
            start, end = block.match.span("text")
            lines = [line.rstrip() + "\n" for line in printed.strip("\n").splitlines()]
            markdown = markdown[:start] + "".join(lines) + markdown[end:]
    page.write_bytes(markdown.encode())
    page.with_suffix(".ipynb").write_bytes(manual.notebook(page).encode())

    for picture in manual.PICTURE.finditer(markdown):
        path = page.parent / picture["path"]
        if picture["page"]:
            save_small(top_of_page(browser, picture["page"]), path)
        else:
            save_small(chart(browser, figures.pop(0)), path)


def make_readme_picture(browser):
    """The report of the README's first command."""
    backtest("wcvar_tg3", "mib30", out="run", tearsheets="none")
    save_small(top_of_page(browser, "run/report.html"), ROOT / "docs" / "report.png")


def opened(browser, path, viewport):
    tab = browser.new_page(viewport=viewport)
    tab.set_default_timeout(180_000)  # in milliseconds: a busy machine needs more than the usual 30 s
    tab.goto(Path(path).resolve().as_uri())
    return tab


def chart(browser, figure):
    html = figure.to_html(full_html=False, config={"staticPlot": True})
    path = write("chart.html", f'<meta charset="utf-8"><body style="margin: 0">{html}')
    tab = opened(browser, path, CHART)
    tab.wait_for_selector(".main-svg")
    return tab.screenshot()


def top_of_page(browser, path):
    """Down to the foot of its first chart."""
    tab = opened(browser, path, {"width": PAGE_WIDTH, "height": 2000})
    box = tab.wait_for_selector(".main-svg").bounding_box()
    return tab.screenshot(clip={"x": 0, "y": 0, "width": PAGE_WIDTH, "height": box["y"] + box["height"]})


def save_small(png, path):
    """In 256 colours. Coverage keeps those of thin lines, and k-means keeps the pale backgrounds true."""
    image = Image.open(io.BytesIO(png)).convert("RGB")
    image.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1).save(path, optimize=True)


def main(names):
    tutorials = {page.stem: page for page in manual.TUTORIALS}
    known = [*tutorials, "readme"]
    if not set(names) <= set(known):
        sys.exit(f"Choose among {', '.join(known)}.")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for name in names or known:
            with empty_folder():
                if name == "readme":
                    make_readme_picture(browser)
                else:
                    make_tutorial(tutorials[name], browser)


if __name__ == "__main__":
    main(sys.argv[1:])
