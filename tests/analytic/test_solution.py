import json
import math
from pathlib import Path

import numpy as np
import pytest

import analytic
import copolymer
from analytic.solver import passes
from copolymer import InputError, Template

REFERENCES = sorted((Path(__file__).parents[1] / "reference").glob("*.toml"))


@pytest.mark.parametrize("path", REFERENCES, ids=lambda path: path.stem)
def test_matches_the_reference(path):
    exact = json.loads(path.with_suffix(".json").read_text())
    theory = analytic.solve(*copolymer.load(path))
    laplace = exact.pop("laplace_at_inverse_mean")
    assert theory.laplace(1 / theory.time) == pytest.approx(laplace, rel=1e-12)
    assert theory.log_time == pytest.approx(math.log(exact["time"]), abs=1e-12)
    for name, value in exact.items():
        np.testing.assert_allclose(getattr(theory, name), value, rtol=1e-12, err_msg=name)


def test_stc_propensities_are_the_spanning_tree_sums():
    dg = np.array([[1.3, -0.2], [0.4, 2.5]])
    given = {"k_bind": 1.7, "k_pol": 0.6, "k_tail": 2.2, "tail_concentration": 0.8}
    model = copolymer.stc(dg, 0.9, dg_generic=0.3, concentration=1.4, **given)
    bind, unbind = 1.7 * 1.4, 1.7 * np.exp(-dg - 0.3)
    join, cleave = 0.6, 0.6 * np.exp(-0.9 + 0.3)
    leave, rebind = 2.2 * np.exp(-dg)[:, :, None, None], 2.2 * 0.8
    trees = unbind * cleave + unbind * leave + join * leave
    [step] = analytic.coarse_grain(model).steps
    np.testing.assert_allclose(step.forward, bind * join * leave / trees, rtol=1e-14)
    np.testing.assert_allclose(step.backward, rebind * cleave * unbind / trees, rtol=1e-14)


def test_ntc_propensities_are_the_spanning_tree_sums():
    dg = np.array([[1.3, -0.2], [0.4, 2.5]])
    [step] = analytic.coarse_grain(copolymer.ntc(dg, 0.9, k_bind=1.7, k_pol=0.6)).steps
    unbind = 1.7 * np.exp(-dg)
    np.testing.assert_allclose(step.forward[1, 0], 1.7 * 0.6 / (unbind + 0.6), rtol=1e-14)
    back = 0.6 * np.exp(-0.9) * unbind / (unbind + 0.6)
    np.testing.assert_allclose(step.backward[1, 0], back, rtol=1e-14)


def test_the_coarse_grained_model_keeps_copies_and_visits_but_not_time():
    model = copolymer.proofreading([[2, 0], [0.5, 3]], 1, dg_fuel=4)
    fine, coarse = (analytic.solve(m, "1221211") for m in (model, analytic.coarse_grain(model)))
    np.testing.assert_allclose(coarse.site_error, fine.site_error, rtol=1e-13)
    np.testing.assert_allclose(coarse.site_visits, fine.site_visits, rtol=1e-13)
    assert coarse.time == pytest.approx(fine.coarse_time, rel=1e-13)
    assert fine.time > 2 * coarse.time


@pytest.mark.parametrize(("f1", "share"), [(0.2, 0.214876), (0.6, 0.458128), (0.8, 0.582593)])
def test_mayo_lewis(f1, share):
    forward = np.array([[0.16, 1], [1, 0.70]]) * [f1, 1 - f1]
    theory = analytic.solve(copolymer.one_step(forward[None, :, None, :]), "1" * 200)
    assert theory.site_distribution[-1, 0] == pytest.approx(share, abs=5e-7)


@pytest.mark.parametrize("separation", [True, False])
def test_hopfield_squares_the_error_ratio(separation):
    """Activation is slow beside unbinding, joining beside discarding, and neither is undone."""
    dg, slow = 3.0, 1e-7
    common = {"dg_backbone": 60, "k_pol": slow}
    checked = copolymer.proofreading(
        [[dg, 0], [0, dg]], dg_fuel=80, k_activate=slow, separation=separation, **common
    )
    unchecked = (copolymer.stc if separation else copolymer.ntc)([[dg, 0], [0, dg]], **common)
    for model, power in ((unchecked, 1), (checked, 2)):
        error = analytic.solve(model, "12" * 10).site_error[10]
        assert error / (1 - error) == pytest.approx(math.exp(-power * dg), rel=1e-4)


def test_a_proofreading_cycle_spends_its_fuel():
    model = copolymer.proofreading([[2, 0], [0, 3]], 1, dg_fuel=4, k_release=1)
    [cycle] = model.cycles()
    assert set(cycle.steps) == {"bind", "activate", "discard"}
    np.testing.assert_allclose(cycle.affinity, 4)
    spent = [
        analytic.solve(model.replace(dg_fuel=fuel, dg_activate=0), "12121").free_energy
        for fuel in (0, 4)
    ]
    counts = analytic.solve(model.replace(dg_activate=0), "12121").steps
    forward, backward = counts.loc[counts["step"] == "discard", "count"]
    # The rest differs by the last pair's binding energy, 3 kT at most.
    assert spent[1] - spent[0] == pytest.approx(4 * (forward - backward), abs=3)
    assert forward - backward > 3


def test_far_below_equilibrium_errors_stay_right_and_log_time_finite():
    model = copolymer.stc([[2, 0], [0, 1]], -3, k_release=1)
    short, long = (analytic.solve(model, "12" * n) for n in (50, 50_000))
    assert long.time == long.time_sd == long.visits == math.inf
    # Away from its end, a copy is at equilibrium, where separation leaves no preference.
    np.testing.assert_allclose(long.site_error[:-60], 0.5, rtol=1e-12)
    np.testing.assert_allclose(long.site_error[-30:], short.site_error[-30:], rtol=1e-12)
    slope = (long.log_time - short.log_time) / (100_000 - 100)
    assert slope == pytest.approx(3 - math.log(2), rel=1e-12)
    np.testing.assert_allclose(long.conditional[500], 0.5, rtol=1e-12)


def test_a_trap_too_deep_for_a_double_leaves_the_rest_exact():
    model = copolymer.ntc([[1, 0], [0, 9]], -5)
    theory = analytic.solve(model, "2" * 300 + "1" * 400 + "2" * 600)
    assert theory.log_time > 1000
    assert theory.site_error[500] == pytest.approx(1 / (1 + math.e), rel=1e-10)
    tail = analytic.solve(model, "2" * 600)
    np.testing.assert_allclose(theory.site_time[-100:], tail.site_time[-100:], rtol=1e-10)


def test_spread_loses_no_digits_on_a_long_template():
    length, rate = 10**6, 3.0
    theory = analytic.solve(copolymer.one_step(rate, k_release=rate), "1" * length)
    assert theory.time_sd == pytest.approx(math.sqrt(length + 1) / rate, rel=1e-9)
    assert theory.moments("time").skewness == pytest.approx(2 / math.sqrt(length + 1), rel=1e-6)
    assert theory.log_laplace(1) == pytest.approx((length + 1) * math.log(3 / 4), rel=1e-12)


def test_error_count_on_a_long_template():
    theory = analytic.solve(copolymer.stc([[2, 0], [0, 1]], 1), Template.random(3000, seed=1))
    pmf, counts = theory.mismatch_pmf, np.arange(3001)
    assert pmf.sum() == pytest.approx(1, rel=1e-11)
    assert pmf @ counts == pytest.approx(3000 * theory.error, rel=1e-11)
    variance = pmf @ (counts - 3000 * theory.error) ** 2
    assert math.sqrt(variance) == pytest.approx(theory.moments("errors").sd, rel=1e-9)


def test_tables_add_up(plain):
    theory = analytic.solve(*plain)
    tips = theory.tips.assign(time=lambda table: table["visits"] * table["waiting_time"])
    by_length = tips.groupby("length")[["visits", "time", "in_copy"]].sum()
    np.testing.assert_allclose(by_length["visits"], theory.site_visits)
    np.testing.assert_allclose(by_length["time"], theory.sites["time"])
    np.testing.assert_allclose(by_length["in_copy"], 1)
    assert theory.steps["count"].sum() == pytest.approx(theory.events)
    assert theory.velocity == pytest.approx(8 / theory.time)


def test_a_negative_laplace_rate_is_refused(plain):
    with pytest.raises(InputError, match="s = -1 is negative"):
        analytic.solve(*plain).laplace(-1)


@pytest.mark.parametrize("dg_backbone", [1, -3])
def test_the_short_pass_gives_the_same_spread_as_the_full_one(dg_backbone):
    theory = analytic.solve(copolymer.stc([[2, 0], [0, 1]], dg_backbone), "12212" * 20)
    assert (theory.time_sd, theory.visits_sd) == (
        theory.moments("time").sd,
        theory.moments("visits").sd,
    )


def test_an_irreversible_step_that_never_fires_costs_no_free_energy():
    """A letter that never binds may still have a rate of unbinding."""
    theory = analytic.solve(copolymer.one_step(3 * np.eye(2), 1), "1221")
    assert theory.free_energy == pytest.approx(4 * math.log(3))
    assert analytic.solve(copolymer.one_step(3, np.eye(2)), "1221").free_energy == math.inf


def test_the_mean_time_needs_no_forward_pass(plain, monkeypatch):
    site_time = analytic.solve(*plain).site_time
    monkeypatch.delattr(passes, "forward")
    theory = analytic.solve(*plain)
    assert theory.time == pytest.approx(site_time.sum(), rel=1e-14)
    assert theory.velocity == pytest.approx(8 / theory.time)
