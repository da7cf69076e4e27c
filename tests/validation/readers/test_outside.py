"""Other people's runs and theories, in tables as they really save them."""

import csv

import numpy as np
import pandas as pd
import pytest

import analytic
import copolymer
import gillespie
import validation
from copolymer import InputError
from validation.readers.predictions import read_predictions
from validation.readers.samples import read_samples

MODEL = copolymer.stc([[2, 0], [0, 1]], 1, copy_letters="01")
TEMPLATE = "1121"


@pytest.fixture(scope="module")
def theory():
    return analytic.solve(MODEL, TEMPLATE)


@pytest.fixture(scope="module")
def runs():
    table = gillespie.simulate(MODEL, TEMPLATE, 500, 1).runs
    return table[["time", "visits", "events", "errors", "copy"]].astype(
        {"visits": int, "events": int}
    )


def clean(table):
    return table.to_csv(index=False)


FORMS = {
    "clean": clean,
    "semicolons": lambda t: t.to_csv(index=False, sep=";", decimal=","),
    "tabs": lambda t: t.to_csv(index=False, sep="\t"),
    "tabs and commas": lambda t: t.to_csv(index=False, sep="\t", decimal=","),
    "quoted commas": lambda t: t.to_csv(index=False, decimal=","),
    "aligned": lambda t: t.to_string(index=False, float_format=repr_float),
    "title": lambda t: "Time, visits and errors of my runs\n\n" + clean(t),
    "excel hint": lambda t: "sep=;\n" + t.to_csv(index=False, sep=";"),
    "headers": lambda t: clean(t.rename(columns={"time": " Time (s)", "copy": "COPY"})),
    "numpy header": lambda t: "# " + t.to_csv(index=False, sep=" "),
    "pandas index": lambda t: t.to_csv(),
    "r write.csv": lambda t: t.rename(index=str).to_csv(quoting=csv.QUOTE_NONNUMERIC),
    "r write.table": lambda t: t.to_csv(sep=" ", index_label=False, quoting=csv.QUOTE_NONNUMERIC),
    "empty rows": lambda t: clean(t).replace("\n", "\n,,,,\n\n", 3) + "\n\n",
    "trailing commas": lambda t: clean(t).replace("\n", ",,\n"),
    "spaces": lambda t: clean(t).replace(",", ", "),
    "joined files": lambda t: "".join(
        f"My runs\n{clean(t[n : n + 50])}" for n in range(0, 500, 50)
    ),
    "units": lambda t: "# columns: " + t.to_csv(index=False, sep=" ").replace("time", "time (s)"),
    "kept as text": lambda t: clean(t.assign(copy="'" + t["copy"])),
}


def repr_float(value):
    return repr(float(value))


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_runs(tmp_path, runs, theory, form):
    encoding = ("utf-8-sig", "utf-16", "cp1252")[len(form) % 3]
    (tmp_path / "runs.csv").write_text(FORMS[form](runs), encoding=encoding, newline="\r\n")
    read, given = (read_samples(source, theory.network) for source in (tmp_path / "runs.csv", runs))
    assert read.columns.keys() == {"time", "visits", "events", "errors"}
    for name, column in read.columns.items():
        np.testing.assert_array_equal(column, runs[name])
    np.testing.assert_array_equal(read.pair_counts, given.pair_counts)


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("time\n1,5\n2,25\n", [1.5, 2.25]),
        ("time;visits\n1.234,5;7\n2,5;1.001\n", [1234.5, 2.5]),
        ('time,visits\n"1,234.5",7\n2.5,"1,001"\n', [1234.5, 2.5]),
        ("time\n1.5D+02\n2E-1\n", [150, 0.2]),
    ],
)
def test_decimal_marks(tmp_path, theory, text, times):
    (tmp_path / "runs.csv").write_text(text)
    assert read_samples(tmp_path / "runs.csv", theory.network).columns["time"].tolist() == times


def test_copies_count_as_the_engine_counts_them(theory):
    ensemble = gillespie.simulate(MODEL, TEMPLATE, 500, 1)
    ours, theirs = (
        validation.compare(r, theory).table.set_index("name") for r in (ensemble, ensemble.runs)
    )
    made = theirs.index[theirs["verdict"] == "agree"].intersection(ours.index)
    assert len(made) == 15
    pd.testing.assert_frame_equal(*(t.loc[made, ["simulation", "p_value"]] for t in (ours, theirs)))


def test_it_says_which_checks_it_could_make(tmp_path, runs, theory):
    runs[["copy"]].to_parquet(tmp_path / "runs.parquet")
    report = validation.compare(tmp_path / "runs.parquet", theory)
    verdicts = {check.name: check.verdict for check in report.checks}
    assert (report.verdict, verdicts["site error"], verdicts["time"]) == (
        "agree",
        "agree",
        "skipped",
    )
    assert "needs the column time: time;" in str(report)
    assert (report.engine, report.seed, list(report.detectable)) == ("outside", None, ["error"])


def test_errors_that_do_not_match_the_copies_disagree(runs, theory):
    shuffled = runs.assign(errors=runs["errors"].to_numpy()[::-1])
    assert "errors match copies (first in run" in validation.compare(shuffled, theory).reason


def test_unfinished_runs_in_our_own_table_stay_inconclusive(tmp_path, theory):
    with pytest.warns(gillespie.UnfinishedWarning):
        gillespie.simulate(MODEL, TEMPLATE, 500, 1, budget=100).save(tmp_path / "runs.csv")
    assert validation.compare(tmp_path / "runs.csv", theory).verdict == "inconclusive"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,visits\n1.5,7\n,9\n", "line 3: time is empty"),
        ("time,visits\n1.5,7\n2.5\n", "line 3: visits is empty"),
        ("time\n1.5\nNaN\n", "line 3: time = 'NaN' gives no value"),
        ('time\n1.5\n""\n2.5\n', "line 3: time = 'NaN' gives no value"),
        ("time,visits\n1.5,7\n#N/A,9\n", "line 3: time = '#N/A' gives no value"),
        ("time,visits\n1.5,7\n#DIV/0!,9\n", "is not a number"),
        ("time,visits\n,7\n,9\n", "line 2: time is empty"),
        ("time,visits\n1.5,7,3\n2.5,9,4\n", "more cells than the header"),
        ("run,time\n0,1.5\nTotal,1.5\n", "line 3, is a row of 'Total'"),
        ("my time visits\n1.5 7\n", "more words in its header"),
        ("time\n1.5\ninf\n", "time = 'inf' is not a number"),
        ("time\n1.5\n1e999\n", "is not finite"),
        ("time\n-1.5\n", "is negative"),
        ("time;visits\n1,5;7\n2.25;7\n3,5;7\n", "line 3: time = '2.25' is not a number"),
        ("time,visits\n1,5,7\n1,25,7\n", "decimal commas"),
        ("errors\n0.25\n", "is not a count"),
        ("errors\n5\n", "more than the template's 4 sites"),
        ("copy\n0010\n1.12E+15\n", "'1.12E\\+15' was turned into a number"),
        ("copy\n1010\n10\n", "dropped leading zeros"),
        ("copy\n1012\n", "not among '01'"),
        ("tmie\n1.5\n", "Did you mean 'time'"),
        ("time,Time\n1,2\n", "two columns named time"),
        ("time,visits\n", "no rows"),
        ("", "is empty"),
    ],
)
def test_a_bad_table_is_explained(tmp_path, theory, text, message):
    (tmp_path / "runs.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        validation.compare(tmp_path / "runs.csv", theory)


def test_a_nan_in_a_dataframe_is_not_dropped(runs, theory):
    with pytest.raises(InputError, match="row 8: time is empty"):
        validation.compare(runs[["time"]].mask(runs.index.to_series() == 7), theory)


@pytest.mark.parametrize(
    "text",
    [
        "quantity,site,value\ntime,,10.5\nerror,2,0.25\nsite_visits,0,3\n",
        "Length;Time;Error;Visits\n;10,5;0,5;9\n2;1;0,25;2\n0;1;;3\n",
    ],
)
def test_predictions_long_or_wide(tmp_path, theory, text):
    (tmp_path / "theory.csv").write_text(text)
    read = read_predictions(tmp_path / "theory.csv", theory.network)
    assert (read["time"], read["site_error"][1], read["site_visits"][0]) == (10.5, 0.25, 3)
    assert np.isnan(read["site_error"][0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("quantity,value\ntiem,1\n", "Did you mean 'time'"),
        ("time,error\n1,\n", "error is empty"),
        ("time\n1\n2\n", "a second time"),
        ("site,error\n0,0.5\n", "Number the sites from 1"),
        ("site,error\n5,0.5\n", "not on the template"),
        ("error\n33\n", "not a chance"),
        ("length,time\n4,10\n", "totals or the last site"),
        ("time,errors\n4,0.9\n", "Rename it error"),
        ("site_error\n0.5\n", "has no site"),
    ],
)
def test_bad_predictions_are_explained(tmp_path, theory, text, message):
    (tmp_path / "theory.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_predictions(tmp_path / "theory.csv", theory.network)


def test_an_outside_theory_is_judged(theory):
    ensemble = gillespie.simulate(MODEL, TEMPLATE, 5000, 1)
    right = {name: getattr(theory, name) for name in ("error", "time", "time_sd", "site_error")}
    assert validation.compare(ensemble, right)
    assert validation.compare(ensemble, theory.sites)
    for name in right:
        report = validation.compare(ensemble, right | {name: right[name] * 1.3})
        failed = [check.name for check in report.checks if check.verdict == "disagree"]
        assert failed == [name.replace("_sd", " variance").replace("_", " ")]


def test_what_a_reader_passes_over_is_said(tmp_path, runs, theory):
    table = runs[["time", "visits"]].assign(error=0.9).mask(runs.index.to_series() % 100 == 7)
    table.to_csv(tmp_path / "runs.csv", index=False)
    reason = validation.compare(tmp_path / "runs.csv", theory).reason
    assert "5 rows of empty cells were passed over" in reason
    assert "The column error was not read: is it errors?" in reason


def test_another_simulators_status_is_heeded(runs, theory):
    assert validation.compare(runs.assign(status=0), theory).verdict == "agree"
    mixed = runs.assign(status=np.where(runs.index < 490, "OK", "gave up"))
    reason = validation.compare(mixed, theory).reason
    assert "Only 490 of 500" in reason
    assert "row 491: status = 'gave up' does not count as finished" in reason


@pytest.mark.parametrize("claim", [0, 1])
def test_a_refuted_claim_of_certainty_gives_no_interval(claim):
    ensemble = gillespie.simulate(copolymer.one_step([[3, 1]]), "1" * 8, 400, 1)
    check = validation.compare(ensemble, {"error": claim}, suspects=False).checks[0]
    assert (check.name, check.verdict) == ("error", "disagree")
    assert np.isnan([check.low, check.high]).all()


def test_rare_errors_are_not_waved_through():
    model, template = copolymer.one_step([[1, 0.003], [0.003, 1]], 0.1), "12212112"
    ensemble = gillespie.simulate(model, template, 400, 1)
    for impossible in ({"error": 0}, {"time": 0}, {"time_sd": 0}):
        assert validation.compare(ensemble, impossible).verdict == "disagree"
    theory = analytic.solve(model, template)
    assert validation.compare(pd.DataFrame({"errors": [0] * 300}), theory).verdict == "inconclusive"
    assert validation.compare(ensemble, theory).untested == ["error"]


def test_repeated_copies_show_a_shared_stream_without_times():
    template = copolymer.Template.random(100, seed=1)
    copies = gillespie.simulate(MODEL, template, 100, 1).runs[["copy"]]
    theory = analytic.solve(MODEL, template)
    assert validation.compare(copies, theory)
    assert "repeated copies" in validation.compare(pd.concat([copies, copies[:2]]), theory).reason


def test_agree_always_states_its_power(runs, theory):
    ensemble = gillespie.simulate(MODEL, TEMPLATE, 500, 1)
    assert list(validation.compare(ensemble, theory.sites).detectable) == [
        "error",
        "time",
        "visits",
    ]
    events = validation.compare(runs[["events"]], theory)
    assert f"{100 * events.detectable['events']:.2g}% in events" in events.reason
    off = runs[["events"]] * (1 + 1.2 * events.detectable["events"])
    assert validation.compare(off.round(), theory).verdict == "disagree"
    one_site = pd.DataFrame({"site": [3], "error": [theory.site_error[2]]})
    few = validation.compare(gillespie.simulate(MODEL, TEMPLATE, 30, 1), one_site)
    assert few.verdict == "inconclusive"
    assert few.runs_needed > 30
