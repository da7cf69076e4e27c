"""One record of options serves everywhere, and checks itself."""

import inspect
import shlex

import pandas as pd
import pytest

import analytic
import copolymer
import gillespie
import validation
from copolymer import InputError
from validation.report import content
from validation.verdict.options import DECLARED, FLAG, names_for


@pytest.fixture
def table(plain):
    return gillespie.simulate(*plain, 200, 1).runs


@pytest.mark.parametrize(
    "bad",
    [{"engine": "nonsense"}, {"budget": -5}, {"leap_window": 0}, {"threads": 0}, {"timeout": 0}],
)
def test_an_option_is_checked_even_where_it_does_not_apply(plain, table, bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        validation.validate(*plain, samples=table, **bad)


def test_a_valid_option_that_does_not_apply_is_allowed(plain, table):
    assert validation.validate(*plain, samples=table, engine="leap", budget=5, guided=False)


def test_every_option_is_an_argument_and_most_are_flags(cli):
    assert DECLARED.keys() <= inspect.signature(validation.validate).parameters.keys()
    shown = cli("validate", "--help").stdout
    assert all(f"--{name.replace('_', '-')} " in shown for name in names_for(FLAG))


def test_a_status_in_a_users_table_interrupts_no_suite(plain_file, table, tmp_path):
    table.assign(status=["Interrupted", *["ok"] * 199]).to_csv(tmp_path / "runs.csv")
    case = f"[[case]]\nfile = '{plain_file}'\nname = "
    (tmp_path / "suite.toml").write_text(f"{case}'a'\nsamples = 'runs.csv'\n{case}'b'\nruns = 200")
    report = validation.validate_suite(tmp_path / "suite.toml", seed=1)
    assert [case.verdict for case in report.cases] == ["inconclusive", "agree"]


def test_two_ensembles_are_refused_for_the_right_reason(plain):
    runs = gillespie.simulate(*plain, 5, 1)
    with pytest.raises(InputError, match="two sets of runs"):
        validation.compare(runs, runs)
    assert validation.compare(runs, analytic.solve(*plain)).verdict == "inconclusive"


def test_the_repeating_command_keeps_a_path_from_being_a_flag(
    plain_file, cli, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "-m.toml").write_text(plain_file.read_text())
    pd.DataFrame({"time": [1.0]}).to_csv("-t.csv", index=False)
    with pytest.raises(AssertionError) as failure:
        validation.assert_agrees("./-m.toml", theory="./-t.csv", runs=100, suspects=False)
    [line] = [line for line in str(failure.value).split("\n") if line.startswith("Repeat")]
    assert cli(*shlex.split(line)[2:]).returncode == 1


def test_a_changed_model_is_repeated_as_it_was_changed(
    plain_file, table, cli, tmp_path, monkeypatch
):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    table.to_csv(path := tmp_path / "runs.csv")
    first = cli("validate", plain_file, "--samples", path, "--set", "k_tail=5", "--no-suspects")
    again = cli(*shlex.split(first.stderr.rpartition("Repeat: copolymer")[2]))
    assert (first.returncode, first.stdout) == (1, again.stdout)


@pytest.mark.parametrize("p_value", [0.00100004, 0.00104, 0.000996, 0.001])
def test_a_p_value_is_shown_on_its_own_side_of_alpha(p_value):
    assert (float(content._p_value(p_value, 0.001)) <= 0.001) == (p_value <= 0.001)


def test_an_alpha_too_small_to_share_is_refused_as_it_was_given():
    copier = copolymer.one_step([[3, 1]]), "111"
    for work in (
        lambda: validation.validate_suite(alpha=1e-15),
        lambda: validation.sweep(*copier, {"forward*": [1, 2]}, "validate", alpha=1e-15),
        lambda: validation.validate(*copier, simulator=print, explore=True, alpha=1e-15),
    ):
        with pytest.raises(InputError, match="alpha = 1e-15 is too small to share among"):
            work()
