"""The page shows the answer first, in each browser and at each width."""

import html
import pickle
import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import analytic
import copolymer
import gillespie
import validation
from benchmarks.faults import PLAIN, TEMPLATE
from benchmarks.logging_simulator import LoggingSimulator
from copolymer.parameters import changed
from tests.browsers import fits_the_width
from validation.report import content
from validation.report.figures import pictures_of

POLYMERASE, _ = copolymer.load(Path(validation.__file__).parent / "cli/starters/polymerase.toml")
WRONG_RATE = "steps.catalyse.forward[1][1]"


def from_log(wrong, model=PLAIN, mistake=""):
    log = LoggingSimulator(wrong, TEMPLATE).log(300, 1, mistake)
    return validation.validate(model, TEMPLATE, event_log=log, suspects=False)


@cache
def polymerase_log():
    template, wrong = "TACGGTCATTGCAGACTTGA", changed(POLYMERASE, {f"{WRONG_RATE}*": 0.3})
    runs = [gillespie.replay(wrong, template, run, 1, engine="direct") for run in range(20)]
    return validation.validate(POLYMERASE, template, event_log=runs)


def drawn_first(report):
    ax = Figure().subplots()
    pictures_of(report)[0].draw(ax)
    return ax


def texts(artists):
    return [artist.get_text() for artist in artists]


def readable(report, folder):
    report.save(folder)
    page = (folder / "report.html").read_text("utf-8")
    return html.unescape(re.sub(r"<style.*?</style>|<[^>]*>", " ", page, flags=re.DOTALL))


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    polymerase_log().save(folder)
    return (folder / "report.html").as_uri()


def test_the_cause_and_its_picture_are_on_the_first_screen(screen, page):
    screen.get(page)
    width, height = screen.execute_script("return [innerWidth, innerHeight]")
    cause, picture = (screen.find_element("css selector", name) for name in (".cause", "img"))
    assert WRONG_RATE in cause.text and "1 disagrees" in picture.get_attribute("alt")
    assert cause.rect["y"] < picture.rect["y"] < height - picture.rect["height"]
    assert picture.rect["width"] > 0.4 * width and picture.get_property("naturalWidth") > 0
    assert len(screen.find_elements("css selector", ".findings li")) > 1
    assert "steps.bind.forward[2][2]" not in screen.execute_script("return document.body.innerText")
    screen.execute_script("for (const d of document.querySelectorAll('details')) d.open = true")
    assert "steps.bind.forward[2][2]" in screen.execute_script("return document.body.innerText")
    assert fits_the_width(screen)


@pytest.mark.parametrize("is_public", [False, True])
def test_one_wrong_rate_of_an_enzyme_stands_out_by_name_and_letters(is_public):
    report = polymerase_log()
    ax = validation.plot_rates(report, Figure().subplots()) if is_public else drawn_first(report)
    names, (low, high) = texts(ax.get_yticklabels()), ax.get_xlim()
    assert names[0] == WRONG_RATE and len(names) <= 16 < len(report.rates)
    assert texts(ax.texts)[0] == "template C, copy G"
    assert {"disagrees", "agrees"} <= set(texts(ax.get_legend().get_texts()))
    assert sum(low <= tick <= high for tick in ax.get_xticks()) >= 3


def test_a_log_is_pictured_as_finely_as_its_fault():
    whole = from_log(changed(PLAIN, {"steps.tail.backward*": 1.5}))
    assert texts(drawn_first(whole).get_yticklabels())[0] == "steps.tail.backward"
    at_one_site = from_log(PLAIN.replace(sites={"site": [4], "k_bind": [3]}))
    assert "at site 4" in drawn_first(at_one_site).get_title()
    assert "wait" in drawn_first(from_log(PLAIN, mistake="mean waits")).get_xlabel()
    reused = drawn_first(from_log(PLAIN, mistake="wait reused"))
    assert texts(reused.get_yticklabels())[0] == "successive waits"


def test_a_report_on_a_log_can_be_pickled():
    assert str(pickle.loads(pickle.dumps(polymerase_log()))) == str(polymerase_log())


@pytest.mark.parametrize("how", [{"exact": True}, {"runs": 2000, "seed": 1}])
def test_a_claim_that_is_wrong_at_one_site_is_pictured_along_the_template(how):
    exact = analytic.solve(PLAIN, TEMPLATE)
    wrong = np.where(np.arange(len(TEMPLATE)) == 4, 0.6, exact.site_error)
    claims = {"time": exact.time, "site_error": wrong}
    report = validation.validate(PLAIN, TEMPLATE, theory=claims, suspects=False, **how)
    assert drawn_first(report).get_xlabel() == "site"


def test_exact_claims_are_shown_without_the_words_of_chance(tmp_path):
    report = validation.validate(PLAIN, TEMPLATE, theory={"time": 90, "error": 0.2}, exact=True)
    for text in (str(report), report._repr_html_(), readable(report, tmp_path)):
        assert not re.search("simulation|interval|p-value", text)
        assert "Claims beside the exact values" in text
    assert str(report).count("\n- ") == report._repr_html_().count("<li>") == 2


def test_a_claim_coarser_than_the_precision_does_not_meet_a_requirement():
    asked = {"theory": {"error": 0.3}, "exact": True, "require": "error"}
    assert validation.validate(PLAIN, TEMPLATE, **asked)
    assert validation.validate(PLAIN, TEMPLATE, precision="1%", **asked).verdict == "inconclusive"


def test_a_guard_shows_its_numbers_only_when_it_fails():
    runs = gillespie.simulate(PLAIN, TEMPLATE, 300, 1).runs[["time", "copy"]]
    right, repeated = (
        validation.validate(PLAIN, TEMPLATE, samples=table, suspects=False)
        for table in (runs, runs.iloc[np.arange(600) % 300])
    )
    assert "≤" not in str(right) and "Also passed: repeated runs" in str(right)
    assert content.check_table(repeated).rows[0][0] == "repeated runs"


def test_a_suite_shows_no_missing_number(plain_file, tmp_path):
    settings = ("runs = 2", "runs = 100\ntheory = { error = 0 }", "exact = true\ntheory.time = 9")
    cases = [
        f"[[case]]\nname = 'case {n}'\nfile = '{plain_file}'\n{setting}\n"
        for n, setting in enumerate(settings)
    ]
    (tmp_path / "suite.toml").write_text("".join(cases))
    report = validation.validate_suite(tmp_path / "suite.toml", seed=1)
    for text in (str(report), readable(report, tmp_path)):
        assert not re.search(r"±none|\b(None|nan|inf)\b", text)
