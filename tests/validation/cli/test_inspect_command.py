"""`copolymer inspect`, as a user runs it."""

import dataclasses

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import gillespie
from validation import draw_mechanism

FIELDS = ("run", "time", "visits", "events", "errors", "copy", "status")


@pytest.fixture
def ensemble(plain):
    return gillespie.simulate(*plain, 15, 4)


@pytest.fixture
def saved(ensemble, tmp_path):
    ensemble.save(tmp_path / "runs.parquet")
    return tmp_path / "runs.parquet"


@pytest.fixture
def inspect(cli, plain_file):
    return lambda *options: cli("inspect", plain_file, "--seed", 4, *options)


def assert_is_row(result, ensemble, run):
    assert result.returncode == 0, result.stderr
    assert {name: result.json[name] for name in FIELDS} == dict(ensemble.runs.loc[run, [*FIELDS]])
    assert (result.json["seed"], result.json["engine"]) == (ensemble.seed, ensemble.engine)


@pytest.mark.parametrize(("engine", "window"), [("direct", None), ("leap", None), ("leap", 3)])
def test_json_is_the_row_of_the_ensemble(inspect, plain, engine, window):
    ensemble = gillespie.simulate(*plain, 6, 4, engine=engine, leap_window=window)
    options = ["--engine", engine, *(["--leap-window", window] if window else [])]
    assert_is_row(inspect("--run", 5, "--json", *options), ensemble, 5)


def test_picks(inspect, cli, ensemble, saved):
    time, errors = ensemble.runs["time"], ensemble.runs["errors"]
    expected = {"slowest": time.idxmax(), "fastest": time.idxmin(), "most-errors": errors.idxmax()}
    for pick, run in (expected | {"median": time.sort_values().index[7]}).items():
        assert_is_row(
            inspect("--pick", pick, "--runs", 15, "--threads", 2, "--json"), ensemble, run
        )
        assert_is_row(cli("inspect", saved, "--pick", pick, "--json"), ensemble, run)


def test_the_terminal_shows_the_summary_and_the_aligned_copy(inspect, ensemble):
    result, row = inspect("--run", 2), ensemble.runs.loc[2]
    lines = [line.split() for line in result.stdout.splitlines()]
    assert lines[0] == ["Run", "2"] and ["events", f"{row['events']:,.0f}"] in lines
    assert ["template", "1", ensemble.template.sequence] in lines and ["copy", row["copy"]] in lines
    assert result.stdout.count("^") == row["errors"]
    assert ["copy", row["copy"][4:]] in map(
        str.split, inspect("--run", 2, "--sites", "5:").stdout.splitlines()
    )


def test_a_fresh_seed_is_printed(cli, plain_file):
    result = cli("inspect", plain_file, "--json")
    assert f"Seed {result.json['seed']}" in result.stderr


@pytest.mark.parametrize(
    ("name", "start"),
    [("a.html", b"<!doctype"), ("a.PNG", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")],
)
def test_pages_and_figures(inspect, tmp_path, name, start):
    result = inspect("--out", tmp_path / name, *(["--time", "1:50"] if name == "a.svg" else []))
    assert result.returncode == 0 and name in result.stderr
    assert (tmp_path / name).read_bytes().startswith(start)


def test_tables_hold_every_row_of_the_selection(inspect, ensemble, tmp_path):
    table = ensemble.replay(1).table
    inspect("--run", 1, "--out", tmp_path / "a.parquet")
    assert_frame_equal(gillespie.load(tmp_path / "a.parquet").table, table)
    spans = ("--time", "2.5:", "--sites", ":6", "--events", "20:1e2")
    result = inspect("--run", 1, "--out", tmp_path / "a.csv", *spans)
    expected = table.query("time >= 2.5 and length <= 6 and 20 <= event <= 100")["event"].tolist()
    assert expected and pd.read_csv(tmp_path / "a.csv")["event"].tolist() == expected
    assert f"{len(expected)} of the run's {len(table):,} events" in result.stderr


def test_a_saved_trajectory(cli, ensemble, tmp_path):
    path, out = tmp_path / "run.parquet", tmp_path / "run.csv"
    with pytest.warns(UserWarning, match="only the first 3"):
        ensemble.replay(6, events=(5, 20), max_rows=3).save(path)
    assert_is_row(cli("inspect", path, "--json"), ensemble, 6)
    assert "plays 3 of" in cli("inspect", path, "--out", tmp_path / "run.html").stderr
    assert "Warning" not in cli("inspect", path, "--out", out).stderr
    assert pd.read_csv(out)["event"].tolist() == list(range(5, 21))
    cli("inspect", path, "--out", out, "--events", ":4")
    assert pd.read_csv(out)["event"].tolist() == [1, 2, 3, 4]
    for options in (["--pick", "slowest"], ["--run", 5], ["--out", path]):
        assert cli("inspect", path, *options).returncode == 2


def test_a_replay_that_differs_from_the_saved_run_is_flagged(cli, ensemble, saved):
    assert cli("inspect", saved).stderr == ""
    dataclasses.replace(ensemble, seed=5).save(saved)
    assert "not the run in" in cli("inspect", saved).stderr


@pytest.mark.parametrize("engine", ["direct", "leap"])
def test_an_unfinished_run_exits_with_3(inspect, tmp_path, engine):
    out = tmp_path / "a.csv"
    result = inspect("--engine", engine, "--budget", 6, "--json", "--out", out)
    assert (result.returncode, result.json["status"]) == (3, "out of budget")
    assert result.json["events"] == (6 if engine == "direct" else None)
    assert "Raise --budget" in result.stderr and len(pd.read_csv(out)) == 6
    for pick in ("slowest", "median"):
        result = inspect("--engine", engine, "--budget", 6, "--pick", pick, "--runs", 3)
        assert result.returncode == 3 and "Only 0 of 3" in result.stderr


@pytest.mark.parametrize(
    ("options", "named"),
    [
        (["--run", 1, "--pick", "slowest"], "--run 1"),
        (["--runs", 5], "--pick"),
        (["--pick", "slow"], "slowest"),
        (["--pick", "median", "--runs", 0], "runs = 0"),
        (["--run", -1], "run = -1"),
        (["--threads", 0], "threads"),
        (["--time", "5"], "--time"),
        (["--sites", "9:2"], "--sites"),
        (["--events", "a:b"], "--events"),
        (["--events", "nan:"], "--events"),
        (["--engine", "leap", "--time", "0:1"], "direct engine"),
        (["--engine", "direct", "--leap-window", 2], "leap_window"),
    ],
)
def test_bad_options_exit_with_2(inspect, options, named):
    result = inspect(*options)
    assert (result.returncode, result.stdout) == (2, "") and named in result.stderr


@pytest.mark.parametrize(
    "option", [("--seed", 5), ("--engine", "leap"), ("--leap-window", 2), ("--run", 15)]
)
def test_options_that_clash_with_a_saved_ensemble_are_refused(cli, saved, option):
    result = cli("inspect", saved, *option)
    assert result.returncode == 2 and option[0] in result.stderr


@pytest.mark.parametrize("name", ["missing/a.html", "a.txt"])
def test_an_unwritable_output_is_refused_before_the_work(inspect, monkeypatch, tmp_path, name):
    monkeypatch.setattr("copolymer.load", lambda path: pytest.fail("the work began"))
    result = inspect("--pick", "slowest", "--out", tmp_path / name)
    assert result.returncode == 2 and "Cannot write" in result.stderr


@pytest.mark.parametrize(
    "spans",
    [
        ("--sites", "50:60"),
        ("--sites", "-5:-1"),
        ("--sites", "2.2:2.8"),
        ("--sites", "50:", "--pick", "slowest"),
        ("--events", ":0"),
        ("--events", "1e7:"),
        ("--time", "-3:-1"),
        ("--time", "1e9:"),
        ("--events", "1:2", "--sites", "6:"),
    ],
    ids=" ".join,
)
@pytest.mark.parametrize("name", ["a.csv", "a.parquet", "a.html"])
def test_a_selection_that_holds_nothing_is_refused(inspect, tmp_path, spans, name):
    (out := tmp_path / name).write_text("kept")
    result = inspect(*spans, "--out", out)
    assert (result.returncode, result.stdout) == (2, "")
    assert spans[0] in result.stderr and "holds no event" in result.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kept"]


def test_a_selection_that_overhangs_the_template_warns(inspect, cli, saved):
    result = inspect("--sites", "5:60")
    assert result.returncode == 0 and "reaches past" in result.stderr
    assert cli("inspect", saved, "--sites", "50:60").returncode == 2


@pytest.mark.parametrize("engine", ["direct", "leap"])
def test_a_run_with_an_error_shows_how_it_got_through(inspect, cli, saved, tmp_path, engine):
    options, out = ("--error-site", 4, "--engine", engine), tmp_path / "run.parquet"
    found = inspect(*options, "--json", "--out", out).json
    assert found["with_error"] and found["error_site"] == 4 and 4 in found["error_sites"]
    assert found["route"] == ["bind", "polymerise", "tail"]
    assert {row["site"] for row in found["passage"]} == {4, 5}
    assert found["passage"][-1]["length"] == 5
    assert (
        cli("inspect", out, "--json").json
        == cli("inspect", saved, *options, "--json").json
        == found
    )
    assert cli("inspect", out, "--events", ":3", "--json").json == found
    text = inspect(*options).stdout
    assert (
        f"How {found['copy'][3]} got through at site 4" in text and "bind, polymerise, tail" in text
    )
    anywhere = inspect("--with-error", "--json").json
    assert anywhere["error_site"] == anywhere["error_sites"][0]
    for refused in ([out, "--error-site", 3], [saved, "--with-error", "--pick", "slowest"]):
        assert cli("inspect", *refused).returncode == 2


@pytest.mark.parametrize("mechanism", ["polymerase", "ribosome"])
@pytest.mark.parametrize("name", ["a.html", "a.png", "a.csv"])
def test_the_starters_of_real_copiers(cli, tmp_path, mechanism, name):
    cli("init", tmp_path / "model.toml", "--mechanism", mechanism)
    options = ("--seed", 1, "--with-error", "--out", tmp_path / name)
    result = cli("inspect", tmp_path / "model.toml", *options)
    assert result.returncode == 0 and "got through" in result.stdout
    assert (tmp_path / name).stat().st_size > 1000


def test_set_in_inspect_and_draw(inspect, cli, plain, plain_file, saved, tmp_path):
    model, template = plain
    changed = model.replace(k_tail=3)
    expected = gillespie.replay(changed, template, 0, 4).time
    assert inspect("--set", "k_tail=3", "--json").json["time"] == expected
    assert inspect("--json").json["time"] != expected
    assert cli("inspect", saved, "--set", "k_tail=3").returncode == 2
    cli("draw", plain_file, "--set", "k_tail=3", "--out", tmp_path / "a.svg")
    assert (tmp_path / "a.svg").read_text("utf-8") == draw_mechanism(changed, template).svg


def test_the_output_does_not_replace_an_input(cli, saved, tmp_path):
    model, sites = tmp_path / "model.toml", tmp_path / "sites.csv"
    model.write_text(
        '[model]\nmechanism = "ntc"\ndg_pair = [[2, 0], [0, 2]]\ndg_backbone = 1\n'
        '[template]\nsequence = "1212"\n[sites]\nfile = "sites.csv"\n'
    )
    sites.write_text("site,k_bind\n2,3\n")
    assert cli("inspect", model).returncode == 0
    for file, out in ((model, sites), (saved, saved)):
        before = out.read_bytes()
        assert cli("inspect", file, "--out", out).returncode == 2
        assert out.read_bytes() == before
