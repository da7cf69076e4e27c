"""A verdict on a driven simulator claims no more than its runs show."""

import pytest

import copolymer
import gillespie
import validation

MODEL = copolymer.one_step([[3, 1], [1, 3]], [[0.5, 1], [1, 0.5]], k_release=1)


def times_and_errors(*case):
    return gillespie.simulate(*case, threads=1).runs[["time", "errors"]]


def explored(simulator=times_and_errors, model=MODEL, **options):
    return validation.validate(
        model, "1212", simulator=simulator, explore=True, seed=1, suspects=False, **options
    )


def test_under_a_tolerance_exploring_claims_no_power_against_rates():
    report = explored(tolerance="50%", runs=2000)
    assert report and "within 50% of the theory" in report.reason
    assert "power" not in report.reason and not report.detectable


def test_times_too_coarse_for_the_explored_cases_are_no_disagreement():
    slow = copolymer.one_step([[3e-4, 1e-4], [1e-4, 3e-4]], 1e-4, k_release=1e-4)
    report = explored(lambda *case: times_and_errors(*case).round(0), slow)
    assert report.verdict == "agree"  # the checks allow for rounding
    cut = explored(lambda *case: times_and_errors(*case) // 1, slow)
    assert cut.verdict == "inconclusive" and "more digits" in cut.reason


def test_coarse_times_add_nothing_to_the_power_that_is_stated():
    coarse = explored(lambda *case: times_and_errors(*case).round(0), runs=2000).evidence
    assert coarse.resolved["k_release"] > explored(runs=2000).evidence.resolved["k_release"]


def test_a_requirement_that_the_users_own_case_misses_is_not_passed_over():
    report = explored(region="2:4", require="error", runs=500)
    assert report.verdict == "inconclusive" and "error was required" in report.reason


def test_a_precision_without_a_requirement_is_refused_by_its_own_name():
    with pytest.raises(copolymer.InputError, match="Give require too"):
        explored(precision="5%")
