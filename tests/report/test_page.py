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
SECTIONS = ["answer", "options", "gains", "curve", "who", "trust", "methods"]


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
    assert "<script" not in page
    assert not re.search("<[biu]>", page)
    assert "http" not in page
    assert "01499" not in page
    assert f"If {html.escape(NAMES['x'])} is" in page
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
    of_outcome = [figure for figure in figures if "household" in figure]
    assert len(of_outcome) >= 4
    assert all("(thousand euros)" in figure for figure in of_outcome)


def test_the_page_in_a_browser(report):
    browser_path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser_path:
        assert not os.environ.get("COSTRULE_REQUIRE_BROWSER"), "Chromium is not installed."
        pytest.skip("The report was not opened in a browser: install chromium to include that.")
    from playwright.sync_api import sync_playwright

    problems, requests = [], []
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update"]
        browser = playwright.chromium.launch(executable_path=browser_path, args=flags)
        page = browser.new_page(viewport={"width": 360, "height": 740})
        page.on("console", lambda message: problems.append(message.text))
        page.on("pageerror", problems.append)
        page.on("request", lambda request: requests.append(request.url))
        page.goto(report[1].as_uri())
        figures = page.eval_on_selector_all(
            "figure svg",
            "all => all.map(s => [s.getBoundingClientRect().height, "
            "s.querySelectorAll('path').length, s.textContent])",
        )
        assert page.eval_on_selector_all("section", "all => all.map(s => s.id)") == SECTIONS
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert NAMES["y"] in page.inner_text("#answer")
        outside = page.eval_on_selector_all("figure svg text", OUTSIDE)
        printed = page.pdf()
        page.eval_on_selector_all("section:not(#answer)", "all => all.forEach(s => s.remove())")
        brief = page.pdf()
        browser.close()
    assert len(re.findall(rb"/Type /Page\b", brief)) == 1
    assert len(re.findall(rb"/Type /Page\b", printed)) <= 7
    assert outside == []
    assert problems == []
    assert requests == [report[1].as_uri()]
    assert len(figures) == 11
    assert all(height > 80 and paths > 5 for height, paths, _ in figures)
    assert all(name[:20] in " ".join(text for *_, text in figures) for name in NAMES.values())
