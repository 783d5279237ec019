import html
import os
import re
import shutil

import numpy as np
import pytest

import costrule
from support import QUICK, small_study

NAMES = {
    "x": "<b>income</b> & {tax}",
    "c": "$cost$",
    "y": "{{ 7*7 }} 治疗后十二个月内的家庭金融资产净值总额",
}
OUTSIDE = """all => all.filter(text => {
    const own = text.getBoundingClientRect(), box = text.closest('svg').getBoundingClientRect();
    return own.left < box.left - 1 || own.right > box.right + 1
        || own.top < box.top - 1 || own.bottom > box.bottom + 1;
}).map(text => text.textContent)"""
SECTIONS = ["brief", "findings", "options", "gains", "curve", "who", "trust", "methods"]


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    frame = small_study(1500).rename(columns=NAMES)
    frame["z"] = np.where(frame["z"], "<script>alert(1)</script>", "plain")
    keys = {
        "cost": NAMES["c"],
        "outcome": NAMES["y"],
        "covariates": [NAMES["x"], "z"],
        "id": "person",
        "groups": "z",
        "outcome_value": 3,
        "population": 1000,
        "labels": {"t": "<i>the offer</i>"},
        "units": {NAMES["y"]: "<u>"},
    }
    result = costrule.analyze(frame, **{**QUICK, **keys})
    path = tmp_path_factory.mktemp("report") / "report.html"
    result.report(path)
    return result, path


def test_users_text_stays_text_and_nobody_is_listed(report):
    result, path = report
    page = path.read_text()
    assert page.count("<script") == 1
    assert not re.search("<[biu]>", page)
    assert "http" not in page
    assert "01499" not in page
    assert f"{html.escape(NAMES['x'])} over" in page
    assert "{{ 7*7 }}" in result._repr_html_()


@pytest.mark.parametrize(
    "keys",
    [
        {"budget": np.inf, "references": "observed", "outcome_value": 2, "population": 500},
        {"cost": "t", "budget": 0.3, "minimize": True, "method": "paper", "propensity": 0.5},
        {
            "budget": 0,
            "alpha": 0,
            "weights": "w",
            "cluster": "household",
            "fixed_rules": "guideline",
        },
    ],
    ids=str,
)
def test_the_page_is_whole_in_awkward_cases(study, tmp_path, keys):
    costrule.analyze(study, **{**QUICK, **keys}).report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert page.count("<svg") >= 7
    assert " nan" not in page


def test_an_axis_with_a_long_name_keeps_its_unit(study, tmp_path):
    named = {"labels": {"y": "household net financial assets"}, "units": {"y": "thousand euros"}}
    costrule.analyze(study, **QUICK, **named).report(tmp_path / "report.html")
    figures = re.findall("<svg.*?</svg>", (tmp_path / "report.html").read_text(), re.DOTALL)
    of_outcome = [figure for figure in figures[1:] if "household" in figure and "<g" in figure]
    assert len(of_outcome) >= 4
    assert all("(thousand euros)" in figure for figure in of_outcome)


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        assert not os.environ.get("COSTRULE_REQUIRE_BROWSER"), "Chromium is not installed."
        pytest.skip("The report was not opened in a browser: install chromium to include that.")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update"]
        opened = playwright.chromium.launch(executable_path=path, args=flags)
        yield opened
        opened.close()


@pytest.fixture
def page(browser, report):
    """The report at a phone's width. It may ask for nothing else, and raise no error or dialog."""
    problems, requests = [], []
    opened = browser.new_page(viewport={"width": 360, "height": 740})
    for event in ("console", "pageerror", "dialog"):
        opened.on(event, lambda problem: problems.append(problem))
    opened.on("request", lambda request: requests.append(request.url))
    opened.goto(report[1].as_uri())
    yield opened
    opened.close()
    assert (problems, requests) == ([], [report[1].as_uri()])


def sheets(page):
    return len(re.findall(rb"/Type /Page\b", page.pdf()))


def test_the_page_fits_a_phone_and_its_figures_hold_their_text(page):
    figures = page.eval_on_selector_all(
        "figure svg",
        "all => all.map(s => [s.getBoundingClientRect().height, "
        "s.querySelectorAll('path').length, s.textContent])",
    )
    assert page.eval_on_selector_all("section", "all => all.map(s => s.id)") == SECTIONS
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert NAMES["y"] in page.inner_text("#brief")
    assert page.eval_on_selector_all("figure svg text", OUTSIDE) == []
    assert len(figures) >= 12
    assert all(height > 80 and paths > 5 for height, paths, _ in figures)
    assert all(name[:20] in " ".join(text for *_, text in figures) for name in NAMES.values())
    for link in page.eval_on_selector_all("#contents a", "all => all.map(a => a.hash)"):
        assert page.locator(link).count() == 1


def test_the_first_page_prints_on_one_sheet(page):
    assert sheets(page) <= 9
    page.eval_on_selector_all("main > :not(#brief)", "all => all.forEach(s => s.remove())")
    assert sheets(page) == 1


def test_the_budget_moves_by_keyboard_and_the_value_by_mouse(page):
    def shown():
        marked = page.get_attribute("#picture circle.marked", "cx")
        return page.inner_text(".figures"), page.inner_text("#plan .who"), marked

    own = shown()
    assert not page.is_visible("#reset")
    page.keyboard.press("Tab")
    page.keyboard.press("ArrowLeft")
    page.keyboard.press("ArrowLeft")
    assert all(now != before for now, before in zip(shown(), own, strict=True))
    assert page.get_attribute("#budget", "aria-valuetext") == page.inner_text("[for=budget]")
    assert NAMES["y"] in page.inner_text("#plan")
    page.click("#reset")
    assert shown() == own

    line = page.get_attribute("#picture polyline.plan", "points")
    page.click("#value", position={"x": 2, "y": 10})
    assert page.inner_text("[for=value]") == "0.75"
    assert "is worth 0.75" in page.inner_text(".figures")
    assert page.get_attribute("#picture polyline.plan", "points") != line
    assert page.is_visible("text=The plan above is a what-if")


def test_the_page_reads_whole_without_scripts(browser, page, report):
    plain = browser.new_context(java_script_enabled=False).new_page()
    plain.goto(report[1].as_uri())
    for part in ("#plan", ".reasons", "#findings"):
        assert plain.inner_text(part) == page.inner_text(part)
    assert plain.is_visible("#picture circle.marked")
    assert not plain.is_visible("#budget")
    plain.context.close()
