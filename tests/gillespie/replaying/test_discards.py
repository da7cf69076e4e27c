"""A run's summary counts the monomers that proofreading threw out."""

import gillespie
from tests.replay_cases import CASES


def test_discards_are_counted_over_the_whole_run_and_are_saved(tmp_path):
    model, template = CASES["proofreading"]
    table = gillespie.replay(model, template, 0, 1, engine="direct").table
    thrown = table[(table["step"] == "discard") & (table["direction"] == "forward")]
    wrong = sum(row.monomer != template[row.site - 1] for row in thrown.itertuples())
    assert 0 < wrong < len(thrown)
    part = gillespie.replay(model, template, 0, 1, engine="direct", events=(1, 2))
    part.save(tmp_path / "run.parquet")
    for run in (part, gillespie.load(tmp_path / "run.parquet")):
        assert f"{len(thrown)} discarded by discard: {wrong} wrong" in str(run)


def test_no_count_is_given_where_there_is_none():
    assert "is not recorded" in str(gillespie.replay(*CASES["proofreading"], 0, 1, engine="leap"))
    for name in ("stc", "ntc", "one-step"):
        assert "discard" not in str(gillespie.replay(*CASES[name], 0, 1, engine="direct"))
