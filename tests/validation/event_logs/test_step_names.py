"""A log reads back whatever its steps are called, or is refused."""

import pytest

import copolymer
import gillespie
from copolymer import InputError, Step
from validation import validate

TEMPLATE = "1212211221" * 3
ALIKE = [("a", "a "), (" a", "a")]
ODD = [("%a", "//b"), ("#a", "b #c"), ("a ", "b"), ("=a", "'=a")]


def run_with(first, second):
    steps = [Step(first, "start", "bound", 2, 1), Step(second, "bound", "end", 2, 1)]
    model = copolymer.custom(steps, template_letters="12", copy_letters="12")
    return gillespie.replay(model, TEMPLATE, 0, 1, engine="direct")


def judged(run, log):
    return validate(run.model, TEMPLATE, event_log=log, suspects=False)


def as_another_program_writes(run, path):
    run.table[["step", "direction", "time", "site", "monomer"]].to_csv(path, index=False)
    return path


@pytest.mark.parametrize("names", ALIKE + ODD, ids=str)
def test_odd_names_are_judged_as_plain_ones_are(names, tmp_path):
    plain, run = run_with("bind", "join"), run_with(*names)
    expected = judged(plain, plain)
    logs = [tmp_path / "run.csv", tmp_path / "run.parquet"]
    for path in logs:
        run.save(path)
    if names in ODD:
        logs.append(as_another_program_writes(run, tmp_path / "other.csv"))
    for log in (run, *logs):
        report = judged(run, log)
        assert (report.verdict, report.p_value) == (expected.verdict, expected.p_value)


@pytest.mark.parametrize("names", ALIKE, ids=str)
def test_names_that_a_text_file_may_have_merged_are_refused(names, tmp_path):
    run = run_with(*names)
    with pytest.raises(InputError, match="without its spaces"):
        judged(run, as_another_program_writes(run, tmp_path / "other.csv"))
