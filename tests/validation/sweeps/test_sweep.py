import functools
import itertools
import json
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import analytic
import copolymer
import gillespie
import validation
from copolymer import InputError, Step, Template
from validation.cli.assignments import grid_from
from validation.drawing.style import new_figure
from validation.sweeps import dispatch, run_sweep, sweep
from validation.sweeps.fingerprint import describe_function
from validation.sweeps.plot import plot_sweep

PAIR = [[2, 0], [0, 4]]
MODEL = copolymer.stc(PAIR, 1)
TEMPLATE = Template("12211")
DRIVES = {"dg_backbone": [0.5, 1, 2]}
CALLS = []


def given(model, template, seed):
    return {"table": json.dumps(model.to_dict()), "sequence": template.sequence}


def counted(model, template, seed, scale=1):
    CALLS.append(seed)
    return {"value": scale * seed / 7, "large": np.inf, "unknown": np.nan}


def seen(model, template, point):
    """The model and the sequence that a task gets at this point."""
    row = sweep(model, template, [point], given).iloc[0]
    assert row["status"] == "ok", row["message"]
    return copolymer.Model.from_dict(json.loads(row["table"])), row["sequence"]


@pytest.fixture
def out(tmp_path):
    CALLS.clear()
    return tmp_path / "table.csv"


@pytest.fixture
def journal(out):
    return Path(f"{out}.journal")


@pytest.fixture
def ax():
    return new_figure()[1][0, 0]


def test_a_product_is_solved_in_order():
    table = sweep(MODEL, TEMPLATE, {"dg_pair[1][0]": np.array([0.5, 1]), "length": [5, 2]})
    points = list(itertools.product([0.5, 1], [5, 2]))
    assert list(zip(table["dg_pair[1][0]"], table["length"], strict=True)) == points
    for (energy, length), row in zip(points, table.to_dict("records"), strict=True):
        theory = analytic.solve(copolymer.stc([[2, 0], [energy, 4]], 1), "12211"[:length])
        assert all(row[name] == getattr(theory, name) for name in table.columns[2:-2])
    assert set(table["status"]) == {"ok"}


@pytest.mark.parametrize(
    ("point", "expected"),
    [
        ({"dg_pol": 3}, copolymer.stc(PAIR, dg_pol=3)),
        ({"concentration[1]": 3}, MODEL.replace(concentration=[1, 3])),
        ({"k_pol[0][1]": 3, "k_pol": 2}, MODEL.replace(k_pol=[[2, 3], [2, 2]])),
        ({"dg_pair[1]": [5, 6]}, MODEL.replace(dg_pair=[[2, 0], [5, 6]])),
        ({"dg_pair[0][1]": 7, "dg_pair": np.eye(2)}, MODEL.replace(dg_pair=[[1, 7], [0, 1]])),
        (
            {"k_release[0][0]": 9, "dg_pair": np.zeros((2, 2)), "k_bind": 2},
            MODEL.replace(dg_pair=np.zeros((2, 2)), k_bind=2, k_release=[[9, 2], [2, 2]]),
        ),
        (
            {"limit": "slow-binding", "dg_pol": 0},
            copolymer.stc(PAIR, limit="slow-binding", dg_pol=0),
        ),
    ],
)
def test_names_change_the_model(point, expected):
    assert seen(MODEL, TEMPLATE, point)[0] == expected


def test_a_large_grid_is_solved_together_and_gives_the_same_rows(monkeypatch):
    rates = [-1, 0, 1e-40, 1e200, *np.geomspace(0.1, 10, 30)]
    grid = {"k_pol": rates, "dg_pol": [0, 1.5], "length": [1, 5]}
    solve, solved_alone = analytic.solve, []
    monkeypatch.setattr(
        analytic, "solve", lambda *given, **named: solved_alone.append(1) or solve(*given, **named)
    )
    together = sweep(MODEL, TEMPLATE, grid, threads=1)
    assert len(solved_alone) < 12 and set(together["status"]) == {"ok", "failed"}
    assert_frame_equal(sweep(MODEL, TEMPLATE, grid, threads=3), together, check_exact=True)
    assert set(sweep(MODEL, TEMPLATE, {"dg_pair": range(60)})["status"]) == {"failed"}
    monkeypatch.setattr("validation.sweeps.solve_together._SMALLEST_FAMILY", 1000)
    assert_frame_equal(sweep(MODEL, TEMPLATE, grid), together, rtol=1e-11, atol=0)


def test_a_custom_step_is_varied():
    def petal(forward, backward):
        bind = Step("bind", "start", "bound", forward, [[0.1, 1], [1, backward]])
        return copolymer.custom([bind, Step("join", "bound", "end", 1, 0.3)])

    point = {"steps.bind.forward": 5, "steps.bind.backward[1][1]": 0.7}
    assert seen(petal(1, 0.2), TEMPLATE, point)[0] == petal(5, 0.7)


@pytest.mark.parametrize(
    ("point", "length", "shares", "seed"),
    [
        ({"length": 900}, 900, [0.5, 0.125, 0.375], 7),
        ({"template_seed": 8}, 300, [0.5, 0.125, 0.375], 8),
        ({"composition": [0, 0.5, 0.5]}, 300, [0, 0.5, 0.5], 7),
        ({"composition[0]": 0.2, "length": 500}, 500, [0.2, 0.2, 0.6], 7),
        ({"composition[0]": 0.1, "composition[2]": 0.2}, 300, [0.1, 0.7, 0.2], 7),
    ],
)
def test_templates_are_drawn_from_the_files_seed(tmp_path, point, length, shares, seed):
    (tmp_path / "model.toml").write_text(
        '[model]\nmechanism = "ntc"\ndg_pair = [[1,0,0],[0,1,0],[0,0,1]]\ndg_backbone = 1\n'
        'template_letters = "XYZ"\n'
        "[template]\nlength = 300\ncomposition = [0.5, 0.125, 0.375]\nseed = 7\n"
    )
    sequence = seen(*copolymer.load(tmp_path / "model.toml"), point)[1]
    assert sequence == Template.random(length, shares, seed, "XYZ").sequence


def test_shares_follow_the_models_letters():
    backwards = Template.random(50, [0.5, 0.5], seed=1, letters="21")
    assert seen(MODEL, backwards, {"composition[0]": 1})[1] == "1" * 50
    assert seen(MODEL, backwards, {"composition[0]": 0.5})[1] == backwards.sequence


def test_a_given_sequence_lends_its_length_and_composition():
    drawn = Template.random(100, [0.75, 0.25], seed=3).sequence
    assert seen(MODEL, "1112" * 25, {"template_seed": 3})[1] == drawn


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"grid": {"dg_bakbone": [1]}}, "Did you mean 'dg_backbone'"),
        ({"grid": {"dg_pair[2][0]": [1]}}, "outside dg_pair"),
        ({"grid": {"dg_pair[0,1]": [1]}}, "indices from 0"),
        ({"grid": {"k_bind[0]": [1]}}, "no table"),
        ({"grid": {"dg_pol": 1}}, "list of one or more"),
        ({"grid": {"dg_pol": []}}, "list of one or more"),
        ({"grid": {"limit": "slow-binding"}}, "list of one or more"),
        ({"grid": {"dg_pol": [object()]}}, "Give a number"),
        ({"grid": {"dg_pol": range(10**9), "k_pol": range(10**9)}}, "Give 1 to 1,000,000"),
        ({"grid": {"dg_pol": itertools.count()}}, "Give 1 to 1,000,000"),
        ({"grid": [1, 2]}, "not a grid"),
        ({"grid": []}, "0 points"),
        ({"task": "simulat"}, "Did you mean 'simulate'"),
        ({"engine": "lep"}, "Did you mean 'leap'"),
        ({"alpha": 1}, "alpha = 1"),
        ({"runs": 0}, "runs = 0"),
    ],
)
def test_bad_input_is_refused_before_any_file_is_made(out, arguments, words):
    with pytest.raises(InputError, match=words):
        sweep(MODEL, TEMPLATE, **({"grid": DRIVES} | arguments), out=out)
    assert not list(out.parent.iterdir())


def test_a_failed_point_does_not_stop_the_rest(out):
    table = sweep(MODEL, TEMPLATE, [{"k_pol": -1}, {"length": 6}, {"k_pol": 2}], out=out)
    assert list(table["status"]) == ["failed", "failed", "ok"]
    assert "k_pol = -1 is negative" in table["message"][0]
    assert "5 letters" in table["message"][1]
    assert list(pd.read_csv(out)["error"].isna()) == [True, True, False]


@pytest.mark.parametrize(
    ("task", "words"),
    [
        (lambda *_: 1 / 0, "ZeroDivisionError"),
        (lambda *_: 3, "Return a dict"),
        (lambda *_: {"sites": np.ones(3)}, "one number"),
        (lambda *_: {"length": 99}, "column already"),
    ],
)
def test_a_faulty_function_is_recorded(task, words):
    assert words in sweep(MODEL, TEMPLATE, {"length": [2]}, task)["message"][0]


def test_a_row_is_the_ensemble_of_its_seed():
    row = sweep(MODEL, TEMPLATE, {"k_pol": [3]}, "simulate", runs=200, seed=1).iloc[0]
    ensemble = gillespie.simulate(MODEL.replace(k_pol=3), TEMPLATE, 200, row["seed"])
    assert (row["time"], row["error"]) == (ensemble.time, ensemble.error)
    assert row["time_se"] == pytest.approx(ensemble.runs["time"].sem())
    assert row["error_se"] == pytest.approx(ensemble.runs["errors"].sem() / 5)


def test_seeds_belong_to_points_and_not_to_places_or_threads():
    run = functools.partial(sweep, MODEL, TEMPLATE, task="simulate", runs=100)
    table = run({"k_pol": [1, 2, 3, 3], "length": [4]}, seed=1, threads=1)
    other = run({"length": [4.0], "k_pol": [3.0, 9, 1.0]}, seed=1, threads=3)
    assert list(other["time"][[2, 0]]) == list(table["time"][[0, 2]])
    assert table["seed"].is_unique
    assert run([{"k_pol": 1, "length": 4}], seed=2)["seed"][0] != table["seed"][0]


@pytest.mark.filterwarnings("error")
def test_runs_out_of_budget_give_no_means():
    table = sweep(MODEL, TEMPLATE, DRIVES, "simulate", runs=50, seed=1, budget=60, engine="direct")
    assert set(table["status"]) == {"unfinished"}
    assert table["time"].isna().all()


def test_validation_shares_one_false_alarm_rate(monkeypatch):
    validate, rates = validation.validate, []

    def faulty_at_one_point(model, template, **options):
        rates.append(options["alpha"])
        if model != MODEL:
            return validate(model, template, **options)
        runs = gillespie.simulate(model, template, options["runs"], options["seed"])
        theory = analytic.solve(model, template)
        theory.time *= 2
        exact, slow = theory.moments, theory.moments("time")._replace(mean=theory.time)
        theory.moments = lambda total: slow if total == "time" else exact(total)
        return validation.compare(runs, theory, alpha=options["alpha"])

    honest = sweep(MODEL, TEMPLATE, DRIVES, "validate", seed=1, alpha=0.003)
    assert honest.attrs["verdict"] == "agree"
    assert honest["time_theory"][1] == pytest.approx(analytic.solve(MODEL, TEMPLATE).time)
    monkeypatch.setattr("validation.workflows.one_model.validate", faulty_at_one_point)
    table = sweep(MODEL, TEMPLATE, DRIVES, "validate", seed=1, alpha=0.003)
    assert rates == [0.001] * 3
    assert list(table["verdict"]) == ["agree", "disagree", "agree"]
    assert table.attrs["verdict"] == "disagree"


@pytest.mark.parametrize("cut", [0, 10, -400, -20, -1])
def test_a_torn_journal_resumes(out, journal, cut):
    run = functools.partial(sweep, MODEL, TEMPLATE, {"k_pol": range(1, 7)}, counted, seed=1)
    whole, written = run(out=out), out.read_bytes()
    journal.write_bytes(journal.read_bytes()[:cut])
    intact = sum(line.endswith("}") and "crc32" in line for line in journal.read_text().split("\n"))
    CALLS.clear()
    for _ in range(2):
        assert_frame_equal(run(out=out), whole, check_exact=True)
        assert len(CALLS) == 6 - max(intact - 1, 0)
    assert out.read_bytes() == written


def test_an_edited_line_is_done_again(out, journal):
    whole = sweep(MODEL, TEMPLATE, DRIVES, counted, out=out)
    journal.write_text(journal.read_text().replace('"value": ', '"value": 1', 1))
    assert_frame_equal(sweep(MODEL, TEMPLATE, DRIVES, counted, out=out), whole, check_exact=True)
    assert len(CALLS) == 4


def test_a_grid_grows_on_its_fresh_seed(out):
    first = sweep(MODEL, TEMPLATE, DRIVES, counted, out=out)
    grid = {"dg_backbone": [2.0, 3, 0.5]}
    grown = sweep(MODEL, TEMPLATE, grid, counted, out=out)
    assert (len(CALLS), grown.attrs["resumed"]) == (4, 2)
    assert_frame_equal(grown, sweep(MODEL, TEMPLATE, grid, counted, seed=first.attrs["seed"]))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"model": MODEL.replace(k_pol=2)}, "model k_pol was None and is now 2"),
        ({"template": "12212"}, "template sha256"),
        ({"task": "solve"}, "task was 'simulate'"),
        ({"runs": 21}, "runs was 20"),
        ({"seed": 2}, "seed was 1"),
        ({"engine": "leap"}, "engine was 'auto'"),
        ({"budget": 1e6}, "budget"),
        ({}, "version"),
    ],
)
def test_changed_inputs_are_refused_and_nothing_is_lost(out, journal, monkeypatch, change, words):
    arguments = {"model": MODEL, "template": TEMPLATE, "task": "simulate", "runs": 20, "seed": 1}
    sweep(**arguments, grid=DRIVES, out=out)
    before = out.read_bytes(), journal.read_bytes()
    if not change:
        monkeypatch.setattr(run_sweep, "__version__", "99")
    with pytest.raises(InputError, match=words):
        sweep(**arguments | change, grid=DRIVES, out=out)
    assert (out.read_bytes(), journal.read_bytes()) == before


def scaled(factor):
    return lambda *_: {"value": factor() if callable(factor) else factor}


class Scaler:
    def __init__(self, factor):
        self.factor, self.lock = factor, threading.Lock()

    def __call__(self, *_):
        return {"value": self.factor}


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (lambda *_: {"value": 1}, lambda *_: {"value": 2}),
        (functools.partial(counted, scale=1), functools.partial(counted, scale=2)),
        (lambda *_: {"value": len(_) + 1}, lambda *_: {"value": len(_) - 1}),
        (scaled(1), scaled(2)),
        (scaled(pd.Series([1.0]).sum), scaled(pd.Series([2.0]).sum)),
        (Scaler(1), Scaler(2)),
    ],
)
def test_a_changed_function_is_noticed(out, first, second):
    for resumed in (0, 3):
        assert sweep(MODEL, TEMPLATE, DRIVES, first, out=out).attrs["resumed"] == resumed
    with pytest.raises(InputError, match="task was"):
        sweep(MODEL, TEMPLATE, DRIVES, second, out=out)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("my notes", "not a sweep's journal"),
        ('{"kind": "copolymer sweep", "a": 1}\r{}\r', "first line was changed"),
        ('{"format_version": 2}\n', "Upgrade copolymer"),
    ],
)
def test_a_foreign_journal_is_left_alone(out, journal, content, words):
    journal.write_text(content)
    with pytest.raises(InputError, match=words):
        sweep(MODEL, TEMPLATE, DRIVES, out=out)
    assert journal.read_bytes() == content.encode()


def test_two_sweeps_cannot_share_an_output(out):
    def second(*_):
        return sweep(MODEL, TEMPLATE, DRIVES, out=out)

    assert "Another sweep" in sweep(MODEL, TEMPLATE, [{}], second, out=out)["message"][0]


def test_the_journal_is_locked_on_windows_too(out, journal, monkeypatch):
    held = set()

    def locking(descriptor, mode, size):
        """As Windows does: the bytes from the file's position on, and EACCES if they are taken."""
        if (place := os.lseek(descriptor, 0, os.SEEK_CUR)) in held:
            raise PermissionError
        held.add(place)

    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(locking=locking, LK_NBLCK=2))
    monkeypatch.setattr("validation.sweeps.journal.sys", SimpleNamespace(platform="win32"))
    sweep(MODEL, TEMPLATE, DRIVES, out=out)
    assert min(held) > journal.stat().st_size > 0  # so that other programs can still read it
    with pytest.raises(InputError, match="Another sweep"):
        sweep(MODEL, TEMPLATE, DRIVES, out=out)


def test_a_task_that_exits_fails_only_its_point():
    def task(model, template, seed):
        return {"sites": len(template) - 1 or sys.exit(0)}

    assert list(sweep(MODEL, TEMPLATE, {"length": [1, 2]}, task)["status"]) == ["failed", "ok"]


def test_parquet_keeps_matrices_and_provenance(tmp_path):
    grid = {"k_pol": [2, [[1, 2], [3, 4]], -1], "template_seed": [2**64 - 1]}
    table = sweep(MODEL, TEMPLATE, grid, "simulate", runs=20, out=tmp_path / "table.parquet")
    stored = pd.read_parquet(tmp_path / "table.parquet")
    assert_frame_equal(stored, table, check_exact=True)
    assert json.loads(stored["k_pol"][1]) == [[1, 2], [3, 4]]
    assert int(stored["template_seed"][0]) == 2**64 - 1
    assert copolymer.Model.from_dict(stored.attrs["model"]) == MODEL
    assert (stored.attrs["format_version"], stored.attrs["seed"]) == (1, table.attrs["seed"])


def long_at_low_drive(model, template, seed):
    runs = 10 if model.to_dict()["dg_backbone"] > 0 else 10**7
    CALLS.append(runs)
    return {"time": gillespie.simulate(model, template, runs, seed, engine="direct").time}


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_stops_a_point_midway_and_keeps_the_finished_ones(out, journal, request, name):
    pressed, over = [], threading.Event()
    request.addfinalizer(over.set)  # a late signal would strike another test

    def press():
        while len(CALLS) < 2 and not over.is_set():
            time.sleep(0.01)
        if not over.wait(0.2):
            pressed.append(time.monotonic())
            os.kill(os.getpid(), getattr(signal, name))

    threading.Thread(target=press, daemon=True).start()
    grid = {"dg_backbone": [1, 0, 2]}
    with pytest.warns(gillespie.UnfinishedWarning, match="1 of 3"):
        table = sweep(MODEL, "12" * 50, grid, long_at_low_drive, seed=1, threads=1, out=out)
    assert time.monotonic() - pressed[0] < 1.5
    assert list(table["status"]) == ["ok", "pending", "pending"]
    assert table.attrs["interrupted"]
    assert len(journal.read_text().splitlines()) == 2
    assert not out.exists()
    for thread in threading.enumerate():
        if thread.name == "copolymer":
            thread.join(2)
            assert not thread.is_alive()


def test_processes_take_over_from_idle_threads_and_only_the_guilty_point_fails(monkeypatch):
    monkeypatch.setattr(dispatch, "_TRIAL_SECONDS", 0.1)
    monkeypatch.setattr(dispatch, "_WORTHWHILE_SECONDS", 0)
    home, lock = os.getpid(), threading.Lock()

    def task(model, template, seed):
        time.sleep(0.05)
        if len(template) == 1 and os.getpid() != home:
            os._exit(1)
        return {"process": os.getpid(), "seed": seed}

    points = [{"length": 1} if rate == 14 else {"k_pol": rate} for rate in range(18)]
    table = sweep(MODEL, TEMPLATE, points, task, seed=1, threads=2)
    assert table.index[table["status"] != "ok"].tolist() == [14]
    assert "process died" in table["message"][14] and table.attrs["failures"] == {"machine": 1}
    assert table["process"][17] != home
    # No process can be sent a lock, so this sweep stays on its threads.
    alone = sweep(MODEL, TEMPLATE, points, lambda *given: lock and task(*given), seed=1, threads=2)
    assert set(alone["process"]) == {home}
    assert (table["seed"] == alone["seed"]).drop(14).all()


@pytest.mark.parametrize("task", ["solve", "simulate", "validate"])
def test_journals_of_the_first_release_resume(out, journal, task):
    bind = Step("bind", "start", "bound", 1, [[0.1, 1], [1, 0.2]])
    petal = copolymer.custom([bind, Step("join", "bound", "end", 1, 0.3)])
    drawn = Template.random(6, seed=1)
    model, template, grid, runs = {
        "solve": (MODEL, drawn, {"k_pol": [1, 2.5], "length": [4]}, 1000),
        "simulate": (petal, TEMPLATE, {"steps.bind.forward": [1, 2]}, 50),
        "validate": (MODEL, drawn, {"dg_pair[1][0]": [0, 1]}, 400),
    }[task]
    stored = Path(__file__).parents[2] / "stored" / "sweeps" / f"{task}.csv.journal"
    header, first, second = stored.read_bytes().splitlines(keepends=True)
    journal.write_bytes(header + first)
    table = sweep(model, template, grid, task, runs=runs, out=out)
    assert table.attrs["resumed"] == 1
    for line, row in zip((first, second), table.to_dict("records"), strict=True):
        old = json.loads(line)["row"]
        old.pop("p_value", None)  # it depends on how many checks a release makes
        assert {name: row[name] for name in old} == pytest.approx(old)
    # Columns that the first release lacked are filled in, once.
    assert table.attrs["redone"] == (task != "solve")
    unbroken = sweep(model, template, grid, task, runs=runs, seed=1)
    assert_frame_equal(table, unbroken)
    assert sweep(model, template, grid, task, runs=runs, out=out).attrs["redone"] == 0


@pytest.mark.parametrize(
    ("before", "after", "is_noticed"),
    [
        ("+ SHIFT", "- SHIFT", True),
        ("SHIFT = 1", "SHIFT = 2", True),
        ("seed * 2", "seed / 2", True),
        ("def task", "\n\n# A remark.\ndef task", False),
        ("value = 1", "value = 2", False),
    ],
)
def test_an_edit_of_the_tasks_file_counts_if_it_can_matter(tmp_path, before, after, is_noticed):
    text = (
        "SHIFT = 1\nvalue = 1\ndef helper(seed):\n    return seed * 2\n"
        "def task(model, template, seed):\n    return {'value': helper(seed).value + SHIFT}\n"
    )
    found = set()
    for name, source in {"old.py": text, "new.py": text.replace(before, after)}.items():
        (tmp_path / name).write_text(source)
        exec(compile(source, str(tmp_path / name), "exec"), names := {"__name__": "script"})
        found.add(describe_function(names["task"]))
    assert len(found) == 1 + is_noticed


def test_the_same_command_resumes_after_kill_9(cli, plain_file, out, journal):
    command = ["sweep", plain_file, "--vary", "k_pol=1:2:30", "--task", "simulate", "--runs", 8]
    with subprocess.Popen(
        [sys.executable, "-m", "validation", *map(str, command), "--threads", "1", "--out", out]
    ) as process:
        while not journal.exists() or journal.read_bytes().count(b"\n") < 3:
            assert process.poll() is None
            time.sleep(0.005)
        process.kill()
    resumed = cli(*command, "--out", out, "--json").json
    assert 2 <= resumed["resumed"] < 30
    cli(*command, "--seed", resumed["seed"], "--out", out.with_name("unbroken.csv"))
    assert out.read_bytes() == out.with_name("unbroken.csv").read_bytes()


@pytest.mark.parametrize(
    ("option", "expected"),
    [
        ("a=0:0.4:5", [0, 0.1, 0.2, 0.3, 0.4]),
        ("a=-0.1:0.2:4", [-0.1, 0, 0.1, 0.2]),
        ("a=1e-20:1:3:log", [1e-20, 1e-10, 1]),
        ("a = −1, .5, 1e3", [-1, 0.5, 1000]),
        ("length=1:4:9:log", [1, 2, 3, 4]),
        ("a=[0.2,0.8],[1,0]", [[0.2, 0.8], [1, 0]]),
        ("template_letters=12,AB", ["12", "AB"]),
        ("template_seed=18446744073709551615", [2**64 - 1]),
    ],
)
def test_vary_is_read(option, expected):
    assert list(grid_from([option]).values()) == [expected]


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ("--vary k_pol=1,-1", 3, "At k_pol = -1: k_pol = -1 is negative"),
        ("--vary k_pol=-1", 2, "negative"),
        ("--vary k_pol=1 --task simulate --budget 5", 3, "budget of 5"),
        ("--vary k_pol=1 --task validate --budget 5", 3, "At k_pol = 1"),
        ("--vary k_pool=1", 2, "Did you mean 'k_pol'"),
        ("--vary k_pol", 2, "lacks a name or values"),
        ("--vary k_pol=1:2", 2, "FIRST:LAST:COUNT"),
        ("--vary k_pol=1:2:0.1", 2, "COUNT"),
        ("--vary k_pol=0:2:3:log", 2, "positive ends"),
        ("--vary k_pol=1,nan", 2, "no number"),
        ("--vary k_pol=[[1,2]", 2, "Write tables"),
        ("--vary k_pol=1 --vary k_pol=2", 2, "twice"),
        ("--vary k_pol=1:2:9999 --vary k_bind=1:2:9999", 2, "1,000,000"),
        ("--vary k_pol=1 --plot a.png --y eror", 2, "Did you mean 'error'"),
        ("--vary k_pol=1,2 --plot a.png --kind heat", 2, "two varied names"),
        ("--vary k_pol=1 --out a.xlsx", 2, ".csv"),
    ],
)
def test_exit_status(cli, plain_file, tmp_path, monkeypatch, options, status, words):
    monkeypatch.chdir(tmp_path)
    result = cli("sweep", plain_file, *options.split())
    assert result.returncode == status
    assert words in result.stderr


def test_the_command_validates_writes_and_draws(cli, plain_file, out):
    picture = out.with_suffix(".png")
    options = ["--vary", "dg_pair[1][1]=0:2:2", "--vary", "length=2,3", "--task", "validate"]
    result = cli(
        "sweep", plain_file, *options, "--seed", 1, "--out", out, "--plot", picture, "--json"
    )
    assert (result.returncode, result.json["verdict"], result.json["points"]) == (0, "agree", 4)
    stored = pd.read_csv(out, converters={"p_value": float})
    assert [row["p_value"] for row in result.json["rows"]] == list(stored["p_value"])
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_lines_are_sorted_and_leave_gaps(ax, out):
    table = sweep(MODEL, TEMPLATE, {"k_pol": [3, -1, 1], "length": [2, 5]}, out=out)
    assert plot_sweep(pd.read_csv(out), "time", ax=ax) is ax
    assert [line.get_label() for line in ax.lines] == ["length = 2", "length = 5"]
    expected = [[-1, np.nan], [1, table["time"][5]], [3, table["time"][1]]]
    np.testing.assert_allclose(ax.lines[1].get_xydata(), expected)


def test_a_heat_map_puts_each_point_in_its_cell(ax):
    def product(model, template, seed):
        return {"product": model.to_dict()["k_pol"] * len(template)}

    table = sweep(MODEL, "12" * 4, {"k_pol": [100, 1, 10], "length": range(1, 9)}, product)
    plot_sweep(table, "product", ax=ax)
    assert (ax.get_xlabel(), ax.get_xscale(), ax.get_ylabel()) == ("k_pol", "log", "length")
    assert (ax.collections[0].get_array() == np.outer(range(1, 9), [1, 10, 100])).all()


def test_a_third_varied_name_is_not_hidden(ax):
    table = sweep(MODEL, TEMPLATE, {"k_pol": [1, 2], "k_bind": [1, 2], "length": [1, 2]})
    with pytest.raises(InputError, match="length varies as well"):
        plot_sweep(table, "error", ax=ax)
    assert len(plot_sweep(table[table["k_pol"] == 1], "error", ax=ax).lines) == 2
