"""The report as a reader gets it, in Chromium."""

import csv
import os
import shutil
from xml.etree import ElementTree

import pytest
from playwright.sync_api import sync_playwright
from simulated import simulate

from brmacro.bvar import break_models, compare
from brmacro.report import write_report

NAMES = ["R$/US$", "<b>", "=1+1"]
TITLE = "</title><script>document.title = 'ran'</script>"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def comparison():
    data, date = simulate(0, 120, jump=1.0, shock_ratio=2.0)
    models = break_models(date, lags=1, noise="normal")
    models = {"no_break": models["no_break"], "../<i>$x_$": models["full_break"]}
    return compare(data.set_axis(NAMES, axis=1), models, draws=100)


@pytest.fixture(scope="module")
def report(comparison, tmp_path_factory):
    options = {
        "derived": {"_real {0}": "`R$/US$` - `<b>`"},
        "cumulative": ["<b>"],
        "horizon": 6,
        "lang": "pt",
    }
    return write_report(comparison, tmp_path_factory.mktemp("report"), title=TITLE, checks=False, **options)


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.mark.parametrize("width", [1200, 380])
def test_the_page_stands_alone_and_keeps_users_text_as_text(browser, report, tmp_path, width):
    alone = shutil.copy(report, tmp_path)
    page = browser.new_page(offline=True, viewport={"width": width, "height": 800})
    requests, problems = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", problems.append)
    page.goto((tmp_path / alone).as_uri())

    assert [url for url in requests if not url.startswith("data:")] == [page.url]
    assert not problems
    assert page.title() == TITLE
    assert page.locator("b, i, script").count() == 0
    assert page.locator("html").get_attribute("lang") == "pt-BR"
    assert page.locator(".headline").inner_text() == "Há evidência forte de uma quebra em jan/2005."
    assert page.locator(".headline").bounding_box()["y"] < 400
    assert page.eval_on_selector_all("section", "all => all.map(section => section.id)") == [
        *("comparison", "sensitivity", "responses", "priors", "shares", "forecasts", "history", "data"),
        *("diagnostics", "specification"),
    ]
    assert set(NAMES) <= set(page.locator("#comparison td").all_inner_texts())
    assert page.evaluate("document.documentElement.scrollWidth") <= width

    page.get_by_text("Respostas em “Sem quebra”").click()
    assert page.locator("#responses details[open] img").is_visible()
    widths = page.eval_on_selector_all("img", "all => all.map(image => image.naturalWidth)")
    assert len(widths) == len(list((report.parent / "figures").glob("*.pdf"))) >= 7
    assert min(widths) > 300
    # The first figure's type is nine points, which must not shrink much on a phone.
    first = page.locator("#verdict img")
    assert first.bounding_box()["width"] / first.evaluate("image => image.naturalWidth") > 0.9


def test_figures_and_tables_keep_users_text_as_text(report):
    figure = ElementTree.parse(report.parent / "figures" / "responses.svg")
    texts = {element.text.strip() for element in figure.iter("{http://www.w3.org/2000/svg}text")}
    assert {"R$/US$", "<b> (acumulada)", "=1+1", "_real {0}", "../<i>$x_$, jan/2005 – dez/2009"} <= texts
    for path in report.parent.glob("*.csv"):
        cells = {cell for row in csv.reader(path.read_text(encoding="utf-8").splitlines()) for cell in row}
        assert not any(cell.startswith("=") for cell in cells)
        assert "'=1+1" in cells or path.stem in ("comparison", "sensitivity", "prior_sensitivity")
    assert sorted(path.name for path in report.parent.glob("*.nc")) == ["__i__x__.nc", "no_break.nc"]


def test_every_result_plots_itself(comparison):
    from matplotlib import pyplot

    fit = comparison[comparison.best]
    responses = fit.identify().responses(4)
    figure = responses.select(shock="<b>").plot()
    lines = [line.get_ydata() for line in figure.axes[2].lines]
    expected = responses.summary["estimate"].sel(shock="<b>", response="=1+1")
    assert [list(line) for line in lines[1:]] == expected.to_numpy().tolist()
    others = [responses.variance_shares(), responses.difference().select(horizon=0), fit.forecast(1)]
    for result, panels in zip(others, [9, 9, 3]):
        figure = result.plot(lang="pt")
        figure.canvas.draw()
        assert len(figure.axes) == panels
    pyplot.close("all")


def test_figures_suit_a_slide_and_a_journal(report):
    from matplotlib.image import imread

    figures = report.parent / "figures"
    assert {path.stem for path in figures.glob("*.png")} == {path.stem for path in figures.glob("*.svg")}
    assert imread(figures / "forecasts.png").shape[1] >= 1920
    pdf = (figures / "forecasts.pdf").read_bytes()
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf
