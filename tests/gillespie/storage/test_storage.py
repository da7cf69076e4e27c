"""Results come back from Parquet whole, or not at all.

The releases that had formats 1 and 2 wrote the files in stored/ and stored/format-2/. They must
never be written again.
"""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from pandas.testing import assert_frame_equal

import copolymer
import gillespie
from copolymer import InputError
from gillespie.replaying import event_table
from gillespie.storage import parquet
from tests.replay_cases import CASES, NTC, STC, reread

STORED = Path(__file__).parents[2] / "stored"
TEMPLATE = "121221121112"
ORIGIN = ("model", "template", "seed", "engine", "leap_window", "budget", "version")
TOTALS = ("time", "visits", "events", "free_energy")
GREEK = copolymer.stc([[2, 0], [0, 2]], 1, template_letters="αβ", copy_letters="γδ")


def assert_same(loaded, saved):
    assert type(loaded) is type(saved)
    names, frames = ("requested", "interrupted"), ("runs", "sites", "tips", "steps")
    if isinstance(saved, gillespie.Trajectory):
        names = ("run", "status", "errors", "copy", "window", "before")
        frames = ("table", "sites", "outline")
    for name in ORIGIN + names:
        assert getattr(loaded, name) == getattr(saved, name)
    np.testing.assert_array_equal(*([getattr(r, n) for n in TOTALS] for r in (loaded, saved)))
    for name in frames:
        assert_frame_equal(getattr(loaded, name), getattr(saved, name), check_exact=True)
    assert repr(loaded) == repr(saved)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "result.parquet"


@pytest.mark.parametrize(
    ("case", "options"),
    [
        (CASES["stc"], {"engine": "direct"}),
        (CASES["tangled"], {"engine": "direct"}),
        (CASES["one site"], {"engine": "direct"}),
        (CASES["twenty letters"], {"engine": "direct"}),
        (CASES["proofreading"], {"engine": "leap", "leap_window": 3}),
        ((GREEK, "αββα"), {"engine": "direct"}),
        (CASES["ntc"], {"engine": "direct", "budget": 300}),
        (CASES["ntc"], {"engine": "leap", "leap_window": 1, "budget": 5}),
    ],
)
@pytest.mark.filterwarnings("ignore::gillespie.UnfinishedWarning")
def test_results_load_whole(path, case, options):
    ensemble = gillespie.simulate(*case, 6, 2**64 - 1, threads=1, **options)
    ensemble.save(path)
    loaded = gillespie.load(path)
    assert_same(loaded, ensemble)
    loaded.replay(4).save(path)
    assert_same(gillespie.load(path), ensemble.replay(4))


def test_an_ensemble_without_copies_loads_whole(path):
    ensemble = gillespie.simulate(STC, TEMPLATE, 6, 1, keep_copies=False)
    ensemble.save(path)
    assert_same(gillespie.load(path), ensemble)


@pytest.mark.parametrize(
    "window", [{}, {"sites": (4, 6)}, {"events": (9, 9)}, {"time": (1e9, None)}]
)
def test_a_stream_holds_every_row_in_its_window(path, monkeypatch, window):
    monkeypatch.setattr(event_table, "_PIECE", 199)
    options = {"run": 0, "seed": 1, "engine": "direct", **window}
    expected = gillespie.replay(NTC, TEMPLATE, **options)
    gillespie.replay(NTC, TEMPLATE, out=path, max_rows=0, **options)
    assert_same(gillespie.load(path), expected)
    assert_frame_equal(gillespie.load(path, max_rows=120).table, expected.table.iloc[:120])
    assert gillespie.load(path, max_rows=0).state_at(event=20) == expected.state_at(event=20)

    gillespie.replay(NTC, TEMPLATE, out=path.with_suffix(".csv"), max_rows=0, **options)
    types = expected.table.dtypes.to_dict()
    text = pd.read_csv(path.with_suffix(".csv"), dtype=types)
    assert_frame_equal(text, expected.table, rtol=1e-12)


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
def test_saving_a_table_that_was_cut_short_warns(path, suffix):
    with pytest.warns(UserWarning, match="only the first 10 of"):
        gillespie.replay(STC, TEMPLATE, 0, 1, max_rows=10).save(path.with_suffix(suffix))
    with warnings.catch_warnings(action="error"):
        gillespie.replay(STC, TEMPLATE, 0, 1, events=(1, 10)).save(path.with_suffix(suffix))


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
def test_an_interrupted_stream_leaves_no_file(path, monkeypatch, suffix):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("gillespie.replaying.outline.Overview.take", interrupt)
    with pytest.raises(KeyboardInterrupt):
        gillespie.replay(STC, TEMPLATE, 0, 1, out=path.with_suffix(suffix))
    assert not list(path.parent.iterdir())


def test_the_stored_files_still_load():
    expected = json.loads((STORED / "expected.json").read_text())
    ensemble = gillespie.load(STORED / "ensemble.parquet")
    trajectory = gillespie.load(STORED / "trajectory.parquet")
    for result in (ensemble, trajectory):
        assert result.model == copolymer.Model.from_dict(expected["model"])
        assert (result.template.sequence, result.seed) == (expected["template"], expected["seed"])
    assert ensemble.runs[list(expected["runs"])].to_dict("list") == expected["runs"]
    assert ensemble.sites["time"].tolist() == pytest.approx(expected["site_time"], rel=1e-12)
    assert {name: getattr(trajectory, name) for name in expected["run"]} == expected["run"]
    *_, (row, copy, _) = reread(trajectory)
    assert (row.event, row.time, copy) == (trajectory.events, trajectory.time, trajectory.copy)


def test_the_stored_seed_still_gives_the_stored_run():
    stored = gillespie.load(STORED / "trajectory.parquet")
    replayed = gillespie.load(STORED / "ensemble.parquet").replay(stored.run)
    assert_frame_equal(replayed.table, stored.table, rtol=1e-12)


def test_files_of_format_2_still_load_and_replay():
    ensemble = gillespie.load(STORED / "format-2" / "ensemble.parquet")
    trajectory = gillespie.load(STORED / "format-2" / "trajectory.parquet")
    assert (ensemble.region, ensemble.model.shared_states) == ((3, 18), ("post", "paused"))
    assert ensemble.model.sites.to_dict("list") == {
        "site": [8, 15],
        "steps.pause.forward": [20, 50],
    }
    assert ensemble.runs["events"].tolist() == [397, 467, 735, 623]
    assert (trajectory.time, trajectory.copy) == (2.8103177564740145, "AUGCCAGUAAUAUCUGACCU")
    assert_frame_equal(ensemble.replay(2).table, trajectory.table, rtol=1e-12)


def test_a_result_keeps_its_formulas(path):
    parameters = {"k": {"value": 2, "min": 1}, "slow": "k / 4"}
    sites = {"site": [3], "k": [5]}
    model = copolymer.one_step([["k", "slow"]], 0.5, parameters=parameters, sites=sites)
    ensemble = gillespie.simulate(model.replace(k=3), "1111", 3, 1, threads=1)
    ensemble.save(path)
    loaded = gillespie.load(path)
    assert_same(loaded, ensemble)
    assert loaded.model.replace(k=2).to_dict() == model.to_dict()
    assert parquet.footer_of(pq.ParquetFile(path))[0]["format_version"] == 3


@pytest.mark.parametrize("name", ["ensemble.parquet", "trajectory.parquet"])
def test_a_damaged_byte_is_refused_or_harmless(path, name):
    content, intact = (STORED / name).read_bytes(), gillespie.load(STORED / name)
    refused = 0
    for place in np.linspace(0, len(content) - 1, 20).astype(int):
        damaged = bytearray(content)
        damaged[place] ^= 1
        path.write_bytes(damaged)
        try:
            loaded = gillespie.load(path)
        except InputError as error:
            assert path.name in str(error)
            refused += 1
        else:
            assert_same(loaded, intact)
    assert refused


def test_an_altered_footer_is_refused(path):
    content = (STORED / "ensemble.parquet").read_bytes()
    path.write_bytes(content.replace(b'"seed": 7', b'"seed": 8'))
    with pytest.raises(InputError, match="footer is damaged"):
        gillespie.load(path)


def test_a_table_that_another_tool_has_filtered_is_refused(path):
    source = pq.ParquetFile(STORED / "trajectory.parquet")
    with pq.ParquetWriter(path, source.schema_arrow) as writer:
        writer.write_table(source.read().slice(5))
        writer.add_key_value_metadata(source.metadata.metadata)
    with pytest.raises(InputError, match="not the one that was saved"):
        gillespie.load(path)


@pytest.mark.parametrize("share", [0, 0.5, 0.999])
def test_a_truncated_file_is_refused(path, share):
    content = (STORED / "trajectory.parquet").read_bytes()
    path.write_bytes(content[: int(share * len(content))])
    with pytest.raises(InputError, match="Cannot read"):
        gillespie.load(path)


def test_other_files_are_refused(path, monkeypatch):
    for missing in (path, path.parent):
        with pytest.raises(InputError, match="Check the path"):
            gillespie.load(missing)
    pd.DataFrame({"time": [1.0]}).to_parquet(path)
    with pytest.raises(InputError, match="not a saved ensemble or trajectory"):
        gillespie.load(path)
    with monkeypatch.context() as later:
        later.setattr(parquet, "FORMAT_VERSION", parquet.FORMAT_VERSION + 1)
        gillespie.load(STORED / "ensemble.parquet").save(path)
    with pytest.raises(InputError, match="Upgrade"):
        gillespie.load(path)
