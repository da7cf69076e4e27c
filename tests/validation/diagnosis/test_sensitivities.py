import json
import math
from decimal import Decimal, localcontext

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import analytic
import copolymer
import validation
from benchmarks.full_chain import FullChain
from copolymer import InputError, Template
from copolymer.parameters import changed, parameter, parameter_names
from tests.petals import random_copier
from validation.diagnosis import sensitivities

PLAIN = copolymer.stc([[2, 0], [0.5, 1]], 1)


def exact_logs(model, template):
    """ln of the errors, time and visits, by Gaussian elimination in 80 digits."""
    chain = FullChain(model, template)
    rows, gains = {}, {}
    for node, ways in enumerate(chain.edges):
        if not chain.released[node]:
            rows[node], gains[node] = {node: Decimal(0)}, np.array([0, 1, 0]) * Decimal(1)
            for rate, target in ((Decimal(float(rate)), target) for rate, target in ways):
                rows[node][node] += rate
                if chain.released[target]:
                    gains[node][0] += rate * int(chain.errors[target])
                else:
                    rows[node][target] = rows[node].get(target, 0) - rate
                    gains[node][2] += rate * int(chain.length[target] != chain.length[node])
    for node in sorted(rows, reverse=True)[:-1]:
        row = rows.pop(node)
        pivot = row.pop(node)
        for other, entries in rows.items():
            if share := entries.pop(node, 0) / pivot:
                gains[other] = gains[other] - share * gains[node]
                entries |= {j: entries.get(j, 0) - share * value for j, value in row.items()}
    errors, time, visits = gains[0] / rows[0][0]
    return np.array([errors.ln() if errors else Decimal("NaN"), time.ln(), (visits + 1).ln()])


def brute_force(model, template, name, step=1e-5):
    with localcontext(prec=80):
        up, down = (
            exact_logs(
                changed(
                    model,
                    {f"{name}+": h}
                    if parameter(model, name).is_shifted
                    else {f"{name}*": math.exp(h)},
                ),
                template,
            )
            for h in (step, -step)
        )
        return (up - down).astype(float) / (2 * step)


HARD = {
    "slow binding": (copolymer.stc([[6, 0], [3, 6]], limit="slow-binding", stiffness=30), "121"),
    "slow polymerisation": (copolymer.stc([[2, 0], [0, 9]], limit="slow-polymerisation"), "21"),
    "ntc": (copolymer.ntc([[2, 0], [0, 7]], limit="slow-binding", dg_pol=-3), "122"),
    "rare errors": (
        copolymer.proofreading(
            [[15, 0], [0, 15]], 20, dg_fuel=60, dg_generic=-15, k_pol=0.1, k_tail=1e7, primer=1
        ),
        "121",
    ),
}


@pytest.mark.parametrize("case", HARD)
def test_stiff_models_and_rare_errors_match_high_precision(case):
    model, template = HARD[case][0], Template(HARD[case][1])
    table = validation.sensitivity(model, template)
    assert list(table.index) == parameter_names(model)
    assert case != "rare errors" or analytic.solve(model, template).error < 1e-11
    for name, row in table.iterrows():
        assert row.to_numpy() == pytest.approx(brute_force(model, template, name), abs=1e-8), name


@pytest.mark.parametrize("seed", range(12))
def test_primers_site_tables_and_shared_states_match_high_precision(seed):
    model, template = random_copier(seed, longest=2)
    names = np.random.default_rng(seed).choice(parameter_names(model), 5).tolist()
    for name, row in validation.sensitivity(model, template, names).iterrows():
        exact = brute_force(model, template, name)
        assert row.to_numpy() == pytest.approx(exact, abs=1e-8, nan_ok=True), name


def test_a_long_walk_at_equilibrium_has_its_known_response():
    """With a primer and an instant release, T = Σ (L − j) (backward / forward)^j / forward."""
    length = 20_000
    model = copolymer.one_step(1.0, 1.0, primer=1, k_release=1e30)
    found = validation.sensitivity(model, "1" * (length + 1), "backward")
    assert found.loc["backward", "time"] == pytest.approx((length - 1) / 3, rel=1e-8)
    assert math.isnan(found.loc["backward", "error"])  # one letter makes no errors


def test_speeding_up_every_rate_only_shortens_the_time():
    table = validation.sensitivity(PLAIN.replace(k_release=2), "122121", steps=True)
    for names in (
        table.filter(regex=r"^steps.*ward$", axis=0).index,
        ["k_bind", "k_pol", "k_tail"],
    ):
        assert table.loc[[*names, "k_release"]].sum().tolist() == pytest.approx(
            [0, -1, 0], abs=1e-9
        )
    entries = table.filter(like="dg_pair[", axis=0)
    assert entries.sum().tolist() == pytest.approx(table.loc["dg_pair"].tolist(), abs=1e-9)


def test_a_region_restricts_the_error_and_adds_the_velocity():
    row = validation.sensitivity(PLAIN, "12212112", "k_tail", region="3:5").loc["k_tail"]
    up, down = (
        analytic.solve(PLAIN.replace(k_tail=math.exp(h)), "12212112", region=(3, 5))
        for h in (1e-5, -1e-5)
    )
    for name in ("error", "velocity", "time"):
        assert row[name] == pytest.approx(math.log(getattr(up, name) / getattr(down, name)) / 2e-5)


def test_what_the_bound_leaves_out_is_named(monkeypatch):
    whole = validation.sensitivity(PLAIN, "111")
    network = analytic.solve(PLAIN, "111").network
    work = sensitivities.work_of_change(network) + sensitivities.work_of_solve(network)
    monkeypatch.setattr(sensitivities, "_MOST_WORK", 4.01 * 11 * work)
    with pytest.warns(UserWarning, match="left out"):
        table = validation.sensitivity(PLAIN, "111")
    skipped = table.attrs["skipped"]
    assert skipped and all("[" in name for name in skipped)
    assert sorted([*table.index, *skipped]) == sorted(whole.index)
    assert (table.loc["k_pol[1][0]"] == 0).all()  # that template letter never occurs
    assert validation.sensitivity(PLAIN, "111", skipped).equals(whole.loc[skipped])


@pytest.mark.parametrize("names", ["k_poll", "k_pol*", "limit", "dg_pair[2][0]", [], [3], 3])
def test_bad_names_are_refused(names):
    with pytest.raises(InputError):
        validation.sensitivity(PLAIN, "12", names)


def test_the_plot_shows_the_strongest_first():
    table = pd.DataFrame({"error": [0.1, -2, 0], "time": [0.5, 0, -1]}, ["a$", "dg_pair", "c"])
    ax = validation.plot_sensitivity(table, 2, Figure().subplots())
    assert [label.get_text() for label in ax.get_yticklabels()] == ["dg_pair (per kT)", "c"]
    assert [bar.get_width() for bar in ax.patches] == [-2, 0, 0, 1]
    with pytest.raises(InputError, match="result of sensitivity"):
        validation.plot_sensitivity(PLAIN)


def test_the_command(cli, tmp_path):
    file = tmp_path / "model.toml"
    file.write_text(
        '[model]\nmechanism = "stc"\ndg_pair = [[2, 0], [0.5, 1]]\ndg_backbone = 1\n'
        'template_letters = ["AAA", "AAC"]\ncopy_letters = ["lys", "asn"]\n'
        '[template]\nsequence = "AAAAACAACAAA"\n'
    )
    plain = json.loads(cli("solve", file, "--json").stdout)
    assert "sensitivity" not in plain
    assert [row["copy_letter"] for row in plain["spectrum"]] == ["lys", "asn"] * 2
    wrong = sum(row["rate"] * row["sites"] for row in plain["spectrum"] if not row["right"])
    assert wrong / 4 == pytest.approx(plain["error"])
    found = json.loads(cli("solve", file, "--json", "--sensitivity").stdout)
    assert found["sensitivity"] == validation.sensitivity(PLAIN, "1221").to_dict("index")
    part = json.loads(cli("solve", file, "--json", "--sites", "--region", "2:3").stdout)
    assert part["error"] == pytest.approx(np.mean(part["site_error"][1:3]))
    shown = cli(
        "solve", file, "--sensitivity-to", "k_tail", "--spectrum", "--plot", tmp_path / "p.svg"
    )
    assert "k_tail" in shown.stdout and "k_bind" not in shown.stdout and "asn" in shown.stdout
    assert (tmp_path / "p.svg").stat().st_size
    assert cli("solve", file, "--region", "3:9").returncode == 2


@pytest.mark.parametrize("unit", [1e100, 1e-100])
def test_rates_at_their_limits(unit):
    """A change of the unit of time leaves every sensitivity as it is."""
    forward = np.array([[1, 0.5], [0.25, 1]]) if unit > 1 else np.array([[1, 2], [4, 1]])
    plain, extreme = (
        validation.sensitivity(copolymer.one_step(forward * u, u, k_release=u), "1221")
        for u in (1, unit)
    )
    assert extreme.to_numpy() == pytest.approx(plain.to_numpy(), abs=1e-8)


def test_a_table_that_holds_both_limits():
    model = copolymer.one_step([[1e100, 1e-100], [1e-100, 1]], 0, k_release=1)
    found = validation.sensitivity(model, "12", "forward").loc["forward"]
    assert found.tolist() == pytest.approx([0, -0.5, 0], abs=1e-8)
