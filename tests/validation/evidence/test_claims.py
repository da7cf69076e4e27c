"""No claim of a theory is passed over, and each stands beside its exact value."""

import numpy as np
import pandas as pd
import pytest

import analytic
import copolymer
import validation
from validation.readers import digits

PRIMED = copolymer.stc([[2, 0], [0, 1]], 1, k_release=1, primer=2), "12212112"
EXACT = analytic.solve(*PRIMED)


def judged(theory, **options):
    return validation.validate(*PRIMED, 2000, 1, theory=theory, suspects=False, **options)


def exactly(theory, **options):
    return validation.validate(*PRIMED, theory=theory, exact=True, **options)


@pytest.mark.parametrize("region", [None, "4:6"])
@pytest.mark.parametrize("name", ["site_error", "site_time", "site_visits"])
def test_a_claim_inside_the_primer_must_be_zero(name, region):
    claims = getattr(EXACT, name).copy()
    assert judged({name: claims}, region=region).verdict == "agree"
    claims[0] = 0.5
    assert judged({name: claims}, region=region).verdict == "disagree"


def test_claims_outside_the_region_are_named():
    claims = {"site_error": {4: EXACT.site_error[3], 5: EXACT.site_error[4], 8: 0.99}}
    report = judged(claims, region="4:5")
    assert report.untested_reasons["site_error"] == "1 claim outside the region"
    assert "outside the region" in judged(claims, region="4:5", require="site_error").reason
    assert exactly(claims, region="4:5").verdict == "disagree"


@pytest.mark.parametrize("judge", [judged, exactly])
@pytest.mark.parametrize("claims", [{0: 0.0}, {4: EXACT.site_time[4]}])
def test_a_requirement_needs_every_site(judge, claims):
    theory = {"time": EXACT.time, "site_time": claims}
    assert judge(theory).verdict == "agree"
    assert judge(theory, require="site_time").verdict == "inconclusive"
    assert judge({"site_time": EXACT.site_time}, require="site_time").verdict == "agree"


@pytest.mark.parametrize("judge", [judged, exactly])
def test_zero_in_the_primer_is_no_agreement(judge):
    assert judge({"site_time": {0: 0.0}}).verdict == "inconclusive"


def test_the_exact_value_stands_beside_a_claim_that_runs_cannot_refute():
    report = judged({"time": 1.01 * EXACT.time})
    assert report.verdict == "agree"
    assert f"{EXACT.time:.7g}" in str(report) and "+1%" in str(report)
    assert report.to_dict()["claims"]["time"]["difference"] == pytest.approx(0.01 * EXACT.time)


def test_exact_judging_makes_no_runs():
    claim = {"time": 1.01 * EXACT.time}
    report = exactly(claim)
    assert (report.verdict, report.runs) == ("disagree", 0)
    assert [exactly(claim, tolerance=share).verdict for share in ("2%", "0.5%")] == [
        "agree",
        "disagree",
    ]


@pytest.mark.parametrize("form", ["%.3g", "%.4f", "%.2e", "%.17g"])
def test_a_rounded_table_is_right_to_its_digits(form, tmp_path, cli):
    path, sites = tmp_path / "theory.csv", EXACT.sites[["length", "error", "time"]]
    sites.to_csv(path, float_format=form, index=False)
    assert exactly(path).verdict == "agree"
    sites.assign(time=sites["time"] * 1.02).to_csv(path, float_format=form, index=False)
    assert exactly(path).verdict == "disagree"


def test_zeros_at_the_end_are_digits_too(tmp_path):
    short, path = f"{EXACT.error:.1f}", tmp_path / "theory.csv"
    verdicts = []
    for text in (short, f"{short}000"):
        pd.DataFrame({"error": [text]}).to_csv(path, index=False)
        verdicts.append(exactly(path).verdict)
    assert verdicts == ["agree", "disagree"]


@pytest.mark.parametrize(
    ("numbers", "rounding"),
    [
        ([0.245], [5e-4]),
        ([200], [0.5]),
        ([0], [0]),
        ([0.25, 0.1234, 0], [5e-5] * 3),
        ([1.2e-9], [5e-11]),
    ],
)
def test_rounding(numbers, rounding):
    assert digits.rounding(np.array(numbers, dtype=float), {}) == pytest.approx(rounding, abs=0)


@pytest.mark.parametrize("form", ["key", "file", "column", "row"])
def test_a_claim_in_percent_is_read_as_one(form, tmp_path):
    percent = round(100 * EXACT.error, 1)
    (tmp_path / "theory.json").write_text(f'{{"error (%)": {percent}}}')
    theory = {
        "key": {"error (%)": percent},
        "file": tmp_path / "theory.json",
        "column": pd.DataFrame({"error (%)": [percent]}),
        "row": pd.DataFrame({"quantity": ["error (%)"], "value": [percent]}),
    }[form]
    report = exactly(theory)
    assert report and report.totals["error"][0] == pytest.approx(percent / 100)


@pytest.mark.parametrize(
    ("text", "verdict"), [("0.000000", "agree"), ("0", "disagree"), ("0.00e+00", "disagree")]
)
def test_a_zero_with_decimals_may_be_a_rounded_number(text, verdict, tmp_path):
    (path := tmp_path / "theory.csv").write_text(f"error\n{text}\n")
    rare = copolymer.one_step([[1, 1e-9], [1e-9, 1]], 0.1)
    report = validation.validate(rare, "1221", theory=path, exact=True, suspects=False)
    assert report.verdict == verdict
