"""Primers, site tables, shared states and large alphabets, where brute force cannot follow."""

import itertools
import math
import os
import pickle
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import analytic
import copolymer
from analytic.solver import narrowing, sections
from benchmarks.full_chain import FullChain
from copolymer import InputError, Step, Template
from tests.conftest import ROOT


def stepping(speed=1.0, unjoin=0.4, **more):
    steps = [
        Step("move", "start", "post", 2 * speed, 0.7 * speed),
        Step("pause", "start", "paused", 0.5, 0.1),
        Step("bind", "post", "bound", [[1, 0.6], [0.8, 1.5]], [[0.3, 2.5], [1.9, 0.6]]),
        Step("join", "bound", "end", 1.3, unjoin),
    ]
    return copolymer.custom(
        steps, shared_states=["post", "paused"], primer=1, k_release=0.9, **more
    )


def test_a_copier_that_moves_and_pauses():
    assert analytic.solve(stepping(), "121").time == pytest.approx(15.276220224968661, rel=1e-14)


@pytest.mark.parametrize("letters", [1, 2, 4, 64])
def test_a_shared_pause_costs_the_same_for_any_alphabet(letters):
    steps = [
        Step("add", "start", "end", np.full((2, letters), 1 / letters)),
        Step("pause", "start", "paused", 0.5, 0.1),
    ]
    names = [f"{n:02}" for n in range(letters)]
    model = copolymer.custom(
        steps, shared_states=["paused"], primer=1, k_release=1, copy_letters=names
    )
    theory = analytic.solve(model, "11212", region="2:4")
    np.testing.assert_allclose(theory.site_time, [0, 6, 6, 6, 6, 1], rtol=1e-13)
    assert theory.site_visits.tolist() == [0, 1, 1, 1, 1, 1]
    assert theory.velocity == pytest.approx(1 / 6, rel=1e-13)


def exact_time(model, template):
    """By elimination in rational numbers."""
    chain = FullChain(model, template)
    rates = [dict.fromkeys((j for _, j in ways), 0) for ways in chain.edges]
    for row, ways in zip(rates, chain.edges, strict=True):
        for rate, j in ways:
            row[j] += Fraction(float(rate))
    time = [Fraction(1)] * len(rates)
    for k in np.flatnonzero(~chain.released)[::-1]:
        rates[k].pop(k, None)
        total = sum(rates[k].values())
        for i in (i for i in range(k) if k in rates[i]):
            share = rates[i].pop(k) / total
            time[i] += share * time[k]
            for j, rate in rates[k].items():
                rates[i][j] = rates[i].get(j, 0) + share * rate
    return float(time[0] / total)


@pytest.mark.parametrize(("speed", "unjoin"), [(1e30, 0.4), (1e-30, 1e12), (1e20, 1e20)])
def test_stiff_shared_states_lose_no_digits(speed, unjoin):
    model, template = stepping(speed, unjoin), Template("1221")
    theory = analytic.solve(model, template)
    assert theory.time == pytest.approx(exact_time(model, template), rel=1e-13)
    assert theory.moments("time").mean == pytest.approx(theory.time, rel=1e-13)


@pytest.mark.parametrize("ratchet", [False, True])
def test_shared_states_far_below_equilibrium(ratchet):
    """Behind a ratchet, the only way out of a shared state is too slow for a double."""
    sites = {"site": [4], "steps.move.backward": [0.0]} if ratchet else None
    model = stepping(unjoin=300, sites=sites)
    short, longer, long = (analytic.solve(model, "12" * n) for n in (20, 21, 1000))
    assert long.time == long.time_sd == long.coarse_time == math.inf
    slope = longer.log_time - short.log_time
    assert long.log_time == pytest.approx(short.log_time + 980 * slope, rel=1e-11)
    for end in slice(10), slice(-10, None):
        np.testing.assert_allclose(long.site_error[end], short.site_error[end], rtol=1e-12)
        np.testing.assert_allclose(long.conditional[end], short.conditional[end], rtol=1e-12)
    counts = np.arange(2001) - 1999 * long.error
    errors = long.moments("errors")
    assert errors.mean == pytest.approx(1999 * long.error, rel=1e-11)
    assert errors.sd**2 == pytest.approx(long.mismatch_pmf @ counts**2, rel=1e-9)
    slope = longer.log_laplace(0.1) - short.log_laplace(0.1)
    assert long.log_laplace(0.1) == pytest.approx(short.log_laplace(0.1) + 980 * slope, rel=1e-10)
    assert not np.isnan(long.sites["time"]).any()


def test_the_largest_petal():
    names = [f"s{n}" for n in range(32)]
    generator = np.random.default_rng(1)
    path = list(itertools.pairwise(["start", *names, "end"]))
    others = [pair for pair in itertools.combinations(["start", *names], 2) if pair not in path]
    arrows = path + [others[n] for n in generator.choice(len(others), 128 - 33, replace=False)]
    steps = [Step(f"{i} to {j}", i, j, *generator.uniform(0.5, 2, 2)) for i, j in arrows]
    letters = {"template_letters": "12", "copy_letters": "12"}
    model = copolymer.custom(steps, shared_states=names[:8], primer=1, k_release=1, **letters)
    theory, chain = analytic.solve(model, "121"), FullChain(model, Template("121"))
    rates = chain.rates()[~chain.released]
    leaving = np.diag(rates.sum(axis=1)) - rates[:, ~chain.released]
    first = np.linalg.solve(leaving, np.ones(len(rates)))
    second = 2 * np.linalg.solve(leaving, first)
    assert theory.time == pytest.approx(first[0], rel=1e-10)
    assert theory.time_sd**2 == pytest.approx(second[0] - first[0] ** 2, rel=1e-10)


def test_sixty_four_letters_act_as_one_right_and_sixty_three_alike():
    codons = ["".join(codon) for codon in itertools.product("ACGT", repeat=3)]
    many = copolymer.stc(3 * np.eye(64), 1, template_letters=codons, copy_letters=codons, primer=1)
    two = copolymer.stc([[3, 0]], 1, concentration=[1, 63], primer=1)
    large = analytic.solve(many, Template.random(40, [1 / 64] * 64, 1, codons))
    small = analytic.solve(two, "1" * 40)
    for name in "site_error", "site_time", "site_visits", "time_sd", "events", "mismatch_pmf":
        np.testing.assert_allclose(getattr(large, name), getattr(small, name), rtol=1e-11)
    np.testing.assert_allclose(large.sites["time_sd"], small.sites["time_sd"], rtol=1e-10)
    wrong = large.spectrum.query("not right")
    assert (wrong["rate"] * wrong["sites"]).sum() == pytest.approx(39 * large.error)


def test_more_kinds_than_sixteen_bits_can_number():
    rates = np.random.default_rng(1).uniform(1, 2, 70_000)
    sites = pd.DataFrame({"site": np.arange(2, 70_002), "forward": rates})
    theory = analytic.solve(copolymer.one_step(1.0, primer=1, sites=sites), "1" * 70_001)
    np.testing.assert_allclose(theory.site_time[1:-1], 1 / rates, rtol=1e-13)
    assert theory.time_sd**2 == pytest.approx(1 + (rates**-2).sum(), rel=1e-10)


def test_the_landscape_is_that_of_the_energies(monkeypatch):
    monkeypatch.setattr(sections, "_PETALS_AT_ONCE", 8)
    model = stepping(sites={"site": [3, 4], "steps.move.forward": [5, 0.1]})
    binding = np.array([1 / 0.3 + 0.6 / 2.5, 0.8 / 1.9 + 1.5 / 0.6])[[1, 1, 0, 1]]
    gains = np.array([2, 5, 0.1, 2]) / 0.7 * binding * 1.3 / 0.4
    heights = [0, 0, *-np.log(gains).cumsum()]
    np.testing.assert_allclose(analytic.landscape(model, "12212"), heights, rtol=1e-13)


def test_analyses_cover_the_region_and_not_the_primer():
    model = copolymer.stc([[2, 0], [0, 1]], 1, primer=3)
    for region, sites in (None, slice(3, None)), ("6:9", slice(5, 9)):
        theory = analytic.solve(model, "122121122112", region)
        assert analytic.independent_sites(theory).error.mean == pytest.approx(theory.error)
        shares = theory.site_distribution[sites].mean(axis=0)
        np.testing.assert_allclose(analytic.information(theory, 0).words, shares)
    assert analytic.equilibrium_drive(model, "122121") == pytest.approx(-math.log(2))


def test_analyses_that_need_one_set_of_rates_refuse_a_site_table():
    model = copolymer.stc([[2, 0], [0, 1]], 1, sites={"site": [2], "dg_backbone": [3]})
    theory = analytic.solve(model, "1221")
    with pytest.raises(InputError, match=r"independent_sites .* site table"):
        analytic.independent_sites(theory)
    with pytest.raises(InputError, match=r"equilibrium_drive .* site table"):
        analytic.equilibrium_drive(model, "1221")
    assert math.isnan(analytic.information(theory).thermodynamic_efficiency)


def test_nothing_that_is_handed_out_changes_a_result():
    theory = analytic.solve(stepping(), "12212")
    changed = 0
    for result in theory, analytic.information(theory):
        for name in (name for name in dir(result) if not name.startswith("_")):
            before = pickle.dumps(value := getattr(result, name))
            if isinstance(value, np.ndarray):
                value *= 60
            elif isinstance(value, pd.DataFrame):
                value.iloc[:, -1] *= 60
            else:
                continue
            changed += 1
            assert pickle.dumps(getattr(result, name)) == before, name
    assert changed == 13
    assert not any(a.flags.writeable for a in (*theory.tip_states, *theory.site_variances))
    assert theory.time_sd == analytic.solve(stepping(), "12212").time_sd


@pytest.mark.parametrize("total", ["speed", 99, -1, None, ["time"]])
def test_an_unknown_total_is_refused(total):
    with pytest.raises(InputError, match=r"is not known\. Give one of time"):
        analytic.solve(stepping(), "121").moments(total)


def test_it_runs_as_plain_python():
    script = (
        "from tests.analytic.test_brute_force import check\n"
        "from tests.analytic.test_copiers import *\n"
        "check(stepping(), Template('121'), (2, 2))\n"
        "check(copolymer.stc([[2, 0], [0, 1]], 1), Template('12'))\n"
        "theory = analytic.solve(stepping(unjoin=1e90), '12' * 5)\n"
        "assert theory.time == math.inf > theory.moments('errors').sd\n"
        "assert analytic.landscape(stepping(), '121')[-1] < 0"
    )
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, env=environment, check=True)


def test_a_region_has_a_finite_free_energy_beside_an_irreversible_site():
    model = copolymer.one_step(3, 1, sites={"site": [4], "backward": [0]})
    before, across = (analytic.solve(model, "11111", region) for region in ("1:3", "3:5"))
    assert before.free_energy == across.region_free_energy == math.inf
    assert before.region_free_energy == pytest.approx(3 * math.log(3))


@pytest.mark.parametrize("seed", range(12))
def test_leaving_out_letters_that_never_bind_changes_nothing(seed, monkeypatch):
    generator = np.random.default_rng(seed)

    def rates(*shape):
        return generator.uniform(0.3, 3, shape)

    binds = np.eye(3, 4, seed % 2, bool) | (generator.random((3, 4)) < 0.15)
    binds[[0, 1, 2], [2, 0, 1]] = False
    steps = [
        Step("move", "start", "post", rates(3, 4, 3, 1).repeat(4, axis=3), 1),
        Step("unbind", "bound", "post", rates(3, 4), rates(3, 4) * binds),
        Step("join", "bound", "end", rates(3, 4, 3, 4), rates(3, 4, 3, 4)),
    ]
    sites = {"site": [3, 4], "steps.join.forward": rates(2)}
    sites["steps.unbind.backward[1][3]"] = [0, seed % 3]
    model = copolymer.custom(
        steps, shared_states=["post"], primer=1 + seed % 2, k_release=rates(3, 4), sites=sites
    )
    template, results = "".join(generator.choice(list("123"), 6)), []
    for few in math.inf, 0:
        monkeypatch.setattr(narrowing, "_FEW_TIP_STATES", few)
        theory = analytic.solve(model, template, "4:5")
        course = theory.at([20], (3, 5))
        found = [theory.error, theory.velocity, theory.events, theory.time_sd, theory.coarse_time]
        found += [theory.region_free_energy, theory.moments("errors").mean, theory.laplace(0.1)]
        found += [*theory.site_distribution.ravel(), *theory.steps["count"], *theory.site_visits]
        results.append([*found, *course.mean_length, *course.passage])
    assert narrowing.narrowed(theory.network).letters < 4
    np.testing.assert_allclose(*results, rtol=1e-11, atol=1e-11)


def test_a_model_that_is_solved_again_leaves_out_the_same_letters():
    rates = np.array([1, 2, 3, 5])
    model = copolymer.one_step(np.diag(rates), k_release=1)
    template = Template("1234" * 50)
    for _ in range(2):
        theory = analytic.solve(model, template)
        assert (theory.time, theory.error) == (pytest.approx(50 * (1 / rates).sum() + 1), 0)


def test_a_large_model_is_refused_only_if_a_site_has_no_monomer():
    """Its rates are too many to build for the check, which takes only whether each is 0."""
    rates, names = np.arange(64.0), [f"{n:02}" for n in range(64)]
    model = copolymer.one_step(
        np.diag(rates), k_release=1, template_letters=names, copy_letters=names
    )
    codes = np.arange(1, 64)
    theory = analytic.solve(model, Template.from_codes(codes, model.template_letters))
    assert theory.time == pytest.approx((1 / rates[codes]).sum() + 1, rel=1e-12)
    with pytest.raises(InputError, match="at position 64"):
        analytic.solve(model, Template.from_codes(np.append(codes, 0), model.template_letters))
