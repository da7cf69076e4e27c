"""The best values, their intervals, and what is said of them."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import analytic
import copolymer
from benchmarks.fit import COLUMNS, FREE, closed_form, least_misfit, polymerase, small_enzyme
from copolymer import InputError
from validation.fitting import problem
from validation.fitting.workflow import fit

BOTH = ["k_cat", "K_d"]


def profile_of_k_d(data, k_d):
    """The velocity is linear in k_cat, so this is exact."""
    errors = data.get("velocity_se", 1.0)
    shape, measured = data["NTP"] / (data["NTP"] + k_d) / errors, data["velocity"] / errors
    return measured @ measured - (shape @ measured) ** 2 / (shape @ shape)


@pytest.mark.parametrize("has_errors", [True, False])
def test_the_interval_is_the_profile_interval(enzyme, velocities, has_errors):
    data = velocities if has_errors else velocities.drop(columns="velocity_se")
    best = optimize.minimize_scalar(lambda k_d: profile_of_k_d(data, k_d), (50, 200))
    rise = stats.chi2.ppf(0.95, 1) if has_errors else best.fun * stats.f.ppf(0.95, 1, 3) / 3
    ends = [
        optimize.brentq(lambda k_d: profile_of_k_d(data, k_d) - best.fun - rise, best.x, far)
        for far in (1, 1e4)
    ]
    result = fit(*enzyme, data, BOTH)
    assert result.parameters.loc["K_d"].tolist() == pytest.approx([best.x, *ends], rel=2e-3)
    assert [result.misfit, result.threshold] == pytest.approx([best.fun, best.fun + rise])
    assert (result.degrees_of_freedom, result.undetermined, result.poor_fit) == (3, [], None)
    assert result.model.K_d == result.parameters["value"]["K_d"]
    assert result.to_dict() == fit(*enzyme, data, BOTH).to_dict()


def test_exact_data_without_errors_give_the_truth_from_far_away(enzyme, velocities):
    model, template = enzyme
    data = {
        "NTP": velocities["NTP"],
        "velocity": 25 * velocities["NTP"] / (velocities["NTP"] + 100),
    }
    result = fit(model.replace(k_cat=0.1, K_d=1e6), template, data, BOTH)
    assert result.parameters.to_numpy() == pytest.approx(np.outer([25, 100], [1, 1, 1]), rel=1e-5)
    assert result.converged and not result.poor_fit


@pytest.mark.parametrize("k_bind", [1e9, 1])
def test_a_sum_that_is_fixed_is_named(enzyme, velocities, k_bind):
    model, template = enzyme
    result = fit(model.replace(k_bind=k_bind), template, velocities, [*BOTH, "k_bind"])
    assert result.undetermined == ["K_d", "k_bind"]
    [combination] = result.combinations
    assert combination.formula == "K_d + k_cat / k_bind"
    alone = fit(model, template, velocities, BOTH, starts=1).parameters
    assert combination.value == pytest.approx(alone["value"]["K_d"], rel=1e-3)
    found = result.to_dict()["parameters"]
    assert (found["K_d"]["low"], found["k_bind"]["high"]) == (None, None)
    assert found["K_d"]["high"] == pytest.approx(alone["high"]["K_d"], rel=3e-3)


def one_rate(formula, **named):
    return copolymer.one_step(formula, 0, parameters=named, primer=1, k_release=1e15), "111"


@pytest.mark.parametrize(
    ("formula", "fixed"),
    [("a * b", "a * b"), ("a / b^2", "a / b^2"), ("a + b", "a + b"), ("a * exp(-b)", "a / exp(b)")],
)
def test_other_combinations_are_named(formula, fixed):
    bounded = {"value": 1, "min": 0.01, "max": 100}
    data = {"velocity": [5.9, 6.1], "velocity_se": [0.1, 0.1]}
    result = fit(*one_rate(formula, a=bounded, b=bounded), data, "a,b", starts=1)
    assert result.undetermined == ["a", "b"]
    assert [(each.formula, each.value) for each in result.combinations] == [
        (fixed, pytest.approx(6, rel=1e-3))
    ]
    if formula == "a * b":  # each would be stopped by the other's bounds alone
        assert np.isinf(result.parameters[["low", "high"]]).all(axis=None)


def test_two_minima_are_both_within_the_interval():
    copier = one_rate("1 + (a - 3)^2", a={"value": 4, "min": -5, "max": 9})
    result = fit(*copier, {"velocity": [5], "velocity_se": [0.05]}, "a")
    assert result.parameters.loc["a"].tolist() == pytest.approx([5, 0.976, 5.024], abs=1e-3)
    assert [other["parameters"]["a"] for other in result.other_minima] == [pytest.approx(1, 1e-3)]
    assert "different minima" in str(result)


def test_a_bound_is_no_end(enzyme, velocities):
    model, template = enzyme
    tight = model.replace(parameters={"k_cat": {"value": 10, "max": 24.5}})
    result = fit(tight, template, velocities, BOTH, starts=1)
    assert (result.at_bound, result.undetermined) == (["k_cat"], [])
    assert result.to_dict()["parameters"]["k_cat"]["high"] is None
    assert "k_cat ended at a bound: its max, 24.5" in str(result)


def test_where_the_model_ends_is_no_end():
    copier = one_rate("1 + sqrt(1 - a)", a={"value": 0.5, "min": -5})
    result = fit(*copier, {"velocity": [1.1], "velocity_se": [0.25]}, "a")
    assert result.parameters.loc["a"].tolist() == pytest.approx([0.99, 0.652, math.inf], abs=3e-3)


def test_a_search_that_runs_out_of_steps_says_so(enzyme, velocities, monkeypatch):
    monkeypatch.setattr(problem, "_STEPS_FOR_EACH", 1)
    model, template = enzyme
    result = fit(model.replace(k_cat=0.1, K_d=1e7), template, velocities, BOTH, starts=2)
    assert "did not converge" in str(result)


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        ({"velocity": [2, 12, 3, 20], "velocity_se": [0.1] * 4}, "χ² is"),
        ({"velocity": [2000, 2010, 2005, 1990]}, "than from a constant"),
        ({"velocity": [20, 12, 6, 2]}, "no better than a constant"),
        ({"velocity": [2, 12, 8, 20, 2.1, 12.1, 8.1, 20.1]}, "the means of repeats"),
    ],
)
def test_a_model_that_does_not_fit(enzyme, data, reason):
    ntp = np.resize([10, 30, 100, 300], len(data["velocity"]))
    result = fit(*enzyme, data | {"NTP": ntp}, BOTH, starts=1)
    assert reason in " ".join(result.notes)
    assert str(result).startswith("The model does not fit")


def test_errors_that_are_far_too_large_are_remarked_on(enzyme, velocities):
    assert "far smaller" in str(fit(*enzyme, velocities.assign(velocity_se=50), BOTH, starts=1))


def test_too_few_values_without_errors_give_no_interval(enzyme, velocities):
    result = fit(*enzyme, velocities[["NTP", "velocity"]].head(2), BOTH, starts=1)
    assert result.undetermined == BOTH and result.to_dict()["threshold"] is None
    assert "too few values of velocity" in str(result)


def test_each_quantity_gets_its_own_scatter():
    model, template = small_enzyme()
    exact, signs = analytic.solve(model, template), np.array([1, -1, 1, -1])
    data = {"velocity": exact.velocity + signs, "error": exact.error + 1e-4 * signs}
    result = fit(model.replace(k_cat=10, selectivity=9), template, data, "k_cat,selectivity")
    deviation = np.std(signs, ddof=1)
    assert result.scatter == pytest.approx({"velocity": deviation, "error": 1e-4 * deviation}, 1e-2)
    assert result.parameters["value"].tolist() == pytest.approx([25, 50], rel=1e-4)


def test_a_course_in_time(enzyme):
    model, template = enzyme
    at = np.array([0, 0.1, 0.3, 0.5])
    # At saturation each of the four sites after the primer takes an exponential time.
    finished = stats.gamma.cdf(at, 4, scale=1 / 12)
    length = 1 + sum(stats.gamma.cdf(at, sites, scale=1 / 12) for sites in range(1, 5))
    data = {"at": at, "finished": finished, "mean_length": length, "NTP": [1e9] * 4}
    data |= {"finished_se": [0.01] * 4, "mean_length_se": [0.05] * 4}
    result = fit(model.replace(k_bind=1), template, data, "k_cat", starts=1)
    assert result.parameters["value"]["k_cat"] == pytest.approx(12, rel=1e-5)
    assert result.misfit < 1e-6


def test_entries_factors_and_a_region(plain):
    model, template = plain
    truth = copolymer.parameters.changed(model, {"dg_pair[0][0]": 3, "k_pol*": 2})
    exact = analytic.solve(truth, template, "2:4")
    data = {name: [getattr(exact, name)] for name in ("error", "velocity")}
    data |= {"error_se": [0.001], "velocity_se": [0.001]}
    result = fit(model, template, data, "dg_pair[0][0],k_pol*", region="2:4", starts=1)
    assert result.parameters["value"].tolist() == pytest.approx([3, 2], rel=1e-5)


def test_the_same_conditions_are_solved_once(enzyme, velocities, monkeypatch):
    solved, solve = [], analytic.solve
    monkeypatch.setattr(analytic, "solve", lambda *case: solved.append(case[0]) or solve(*case))
    data = pd.concat([velocities] * 3, ignore_index=True).assign(time=1, time_se=10)
    fit(*enzyme, data, "k_cat", starts=1)
    assert len({(each.NTP, each.k_cat) for each in solved}) > 0.9 * len(solved)


def test_ctrl_c_keeps_what_was_found(enzyme, velocities, monkeypatch):
    descend = problem.Problem.descend

    def stop_at_the_second_profile(self, start, tolerance, held=None):
        if held == 1:
            raise KeyboardInterrupt
        return descend(self, start, tolerance, held)

    monkeypatch.setattr(problem.Problem, "descend", stop_at_the_second_profile)
    with pytest.warns(UserWarning, match="Interrupted"):
        found = fit(*enzyme, velocities, BOTH, starts=1).to_dict()
    assert found["interrupted"] and found["undetermined"] == []
    assert [list(each) for each in found["parameters"].values()] == [
        ["value", "low", "high"],
        ["value"],
    ]


@pytest.mark.parametrize(
    ("free", "message"),
    [
        ("k_pl", "Did you mean 'k_pol'"),
        ("k_pol,k_pol", "twice"),
        ("", "Name 1 to"),
        ("dg_pair", "holds several values"),
        ("k_tail", "column that sets it"),
        ("primer", "not a number"),
        ("dg_pair[5][0]", "lies outside"),
    ],
)
def test_what_cannot_be_free(plain, free, message):
    with pytest.raises(InputError, match=message):
        fit(*plain, {"k_tail": [1], "time": [3]}, free)


def test_a_rate_cannot_start_at_zero(enzyme, velocities):
    with pytest.raises(InputError, match="logarithm"):
        fit(*enzyme, velocities, "steps.join.backward")


# For each enzyme: the values that the closed form of the mean time gives, χ², and what is open.
PUBLISHED = {
    "ecoli": ([25.732, 96.142, -1.887, 5.023, 3.231], 2.49826, []),
    "polII": ([28.569, 79.08, None, 4.630, 3.205], 0.67869, ["K_d", "dg_post", "barrier_position"]),
    "t7": ([129.10, 116.49, -4.132, None, None], 4.02131, [*BOTH, *FREE[3:]]),
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_published_polymerases(shared, name, monkeypatch):
    """The closed form stands in for the solver during the search, which would take a minute."""
    values, misfit, undetermined = PUBLISHED[name]
    model, template, data = polymerase(shared / "kinetics", name)
    residuals = closed_form(model, template, data)
    with monkeypatch.context() as patch:
        patch.setattr(
            problem.Problem,
            "predictions",
            lambda self, x: self.measured - self.errors * residuals(*self.values(x).values()),
        )
        result = fit(model, template, data, FREE, columns=COLUMNS)
    for found, value in zip(result.parameters["value"], values, strict=True):
        assert value is None or found == pytest.approx(value, rel=3e-4)
    assert result.misfit == pytest.approx(misfit, abs=1e-5)
    assert np.square(result.residuals["z"]).sum() == pytest.approx(misfit, abs=1e-5)  # the solver's
    assert result.undetermined == undetermined
    at_the_end = least_misfit(residuals, model, "k_cat", result.parameters["low"]["k_cat"], 6)
    assert at_the_end == pytest.approx(result.threshold, abs=0.03)
