"""Mistakes in calls and flags get one message that says what to do."""

import inspect

import matplotlib.figure
import pytest

import analytic
import copolymer
import gillespie
import validation
from copolymer import InputError, Step

PACKAGES = (copolymer, gillespie, analytic, validation)


@pytest.fixture
def calls(plain, plain_file, tmp_path, monkeypatch):
    """A right call of each public function, with every argument by name."""
    monkeypatch.chdir(tmp_path)
    model, template = plain
    case = {"model": model, "template": template}
    theory, ensemble = analytic.solve(**case), gillespie.simulate(**case, runs=40, seed=1)
    run, ax = ensemble.replay(0), matplotlib.figure.Figure().subplots()
    ensemble.save("runs.parquet")
    table = validation.sweep(**case, grid={"k_pol": [1, 2]})
    rates = {"dg_pair": [[2, 0], [0, 1]], "dg_backbone": 1}
    fitting = {"data": {"t": [50, 60]}, "free": "k_pol"}
    judging = {"tolerance": "5%", "region": "2:4", "require": "time"}
    return {
        copolymer.stc: rates,
        copolymer.ntc: rates,
        copolymer.proofreading: rates | {"dg_fuel": 1},
        copolymer.one_step: {"forward": 1},
        copolymer.custom: {"steps": list(model.steps)},
        copolymer.load: {"path": plain_file},
        copolymer.Model.from_dict: {"table": model.to_dict()},
        copolymer.Template.read: {"path": plain_file},
        copolymer.Template.random: {"length": 5, "composition": [0.5, 0.5], "letters": "AB"},
        gillespie.simulate: case | {"runs": 2, "seed": 1, "engine": "auto"},
        gillespie.replay: case | {"run": 0, "sites": (0, 2), "out": "run.csv"},
        gillespie.load: {"path": "runs.parquet"},
        analytic.solve: case,
        analytic.landscape: case,
        analytic.equilibrium_drive: case,
        analytic.coarse_grain: {"model": model},
        analytic.capacity: {"model": model, "length": 20},
        analytic.information: {"solution": theory, "order": 1, "middle": 1},
        analytic.independent_sites: {"solution": theory},
        analytic.build_guide: case,
        gillespie.simulate_guided: case | {"guide": analytic.build_guide(**case), "runs": 2},
        validation.draw_mechanism: case | {"path": "petal.svg", "direction": "down"},
        validation.sensitivity: case | {"names": ["k_pol"], "region": "2:4"},
        validation.plot_sensitivity: {"table": validation.sensitivity(**case), "ax": ax},
        validation.plot_rates: {"report": validation.validate(**case, event_log=run), "ax": ax},
        validation.compare: {"runs": ensemble, "theory": theory, "alpha": 0.1} | judging,
        validation.validate: case | {"runs": 40, "theory": {"time": 1}} | judging,
        validation.validate_suite: {"path": plain_file},
        validation.fit: case | fitting | {"columns": "time=t", "region": "2:4", "starts": 1},
        validation.sweep: case | {"grid": {"k_pol": [1]}, "out": "grid.csv"},
        validation.export_network: case | {"path": "network.prism"},
        validation.write_player: {"trajectory": run, "path": "run.html"},
        validation.plot_length: {"trajectories": run, "theory": theory, "ax": ax},
        validation.plot_dwell: {"result": run, "theory": theory, "ax": ax},
        validation.plot_errors: {"result": run, "theory": theory, "ax": ax},
        validation.plot_spectrum: {"theory": theory, "ax": ax, "result": ensemble},
        validation.plot_kymograph: {"solution": theory, "times": [1, 2]},
        analytic.solve_long: case | {"precision": 0.1, "seed": 1},
        validation.plot_sweep: {"table": table, "y": "error", "ax": ax},
        ensemble.save: {"path": "runs.csv"},
        run.save: {"path": "run.csv"},
        validation.compare(ensemble, theory).save: {"folder": "report"},
    }


def test_any_argument_of_the_wrong_type_is_refused_in_one_line(calls, plain):
    public = {getattr(package, name) for package in PACKAGES for name in package.__all__}
    assert set(filter(inspect.isfunction, public)) - calls.keys() == {validation.assert_agrees}
    strangers = (object(), validation.validate(*plain, 40, 1))
    for function, arguments in calls.items():
        for name in arguments:
            # A report has a spectrum to plot.
            for stranger in strangers[: 1 if function is validation.plot_spectrum else 2]:
                with pytest.raises(InputError) as refusal:
                    function(**arguments | {name: stranger})
                assert "\n" not in str(refusal.value), (function, name)


def test_swapped_sides_are_named(plain):
    with pytest.raises(InputError, match="Give the runs first"):
        validation.compare(analytic.solve(*plain), gillespie.simulate(*plain, 5, 1))


def test_one_drive_replaces_the_other(plain):
    changed = plain[0].replace(dg_pol=2).replace(dg_backbone=3)
    assert changed == plain[0].replace(dg_backbone=3)


@pytest.mark.parametrize(("typed", "meant"), [("strat", "start"), ("End", "end")])
def test_a_misspelt_end_is_not_taken_for_a_blind_alley(typed, meant):
    steps = [Step("bind", "start", "bound", 1, 1), Step("join", "bound", "end", 1, 1)]
    with pytest.raises(InputError, match=f"Did you mean '{meant}'"):
        copolymer.custom([*steps, Step("drop", "bound", typed, 1, 1)])


def test_counts_may_be_written_with_an_exponent(cli, plain_file):
    result = cli("simulate", plain_file, "--runs", "1e2", "--seed", 2**64 - 1, "--json").json
    assert (result["runs"], result["seed"]) == (100, 2**64 - 1)


@pytest.mark.parametrize(
    ("flag", "text"),
    [
        *(("--runs", text) for text in ("1,000", "2.5", "nan", "inf", "1e999999999")),
        ("--seed", "abc"),
        ("--alpha", "5%"),
    ],
)
def test_a_bad_number_is_quoted(cli, plain_file, flag, text):
    result = cli("validate", plain_file, flag, text)
    assert result.returncode == 2
    assert f"'{flag}': '{text}' is not a" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        (("solve", "runs.csv"), "Give a model file"),
        (("solve", "runs.parquet"), "is a Parquet table"),
        (("solve", "suite.toml"), "is a suite"),
        (("solve", "twice.toml"), "double brackets"),
        (("validate", "model.toml", "--theory", "runs.csv"), "give them as samples"),
    ],
)
def test_the_wrong_kind_of_file_is_named(cli, plain, tmp_path, monkeypatch, arguments, remedy):
    monkeypatch.chdir(tmp_path)
    cli("init")
    for name in ("runs.csv", "runs.parquet"):
        gillespie.simulate(*plain, 5, 1).save(name)
    (tmp_path / "suite.toml").write_text('[[case]]\nfile = "model.toml"\n')
    (tmp_path / "twice.toml").write_text("[model.steps]\nforward = 1\n" * 2)
    result = cli(*arguments)
    assert result.returncode == 2
    assert remedy in result.stderr


def test_a_sweep_says_when_it_simulates_nothing(cli, plain_file):
    command = ("sweep", plain_file, "--vary", "k_pol=1,2")
    assert "Nothing is simulated" in cli(*command, "--runs", 200).stderr
    assert "Nothing is simulated" not in cli(*command).stderr
