"""Tables that are not plain, independent, finished runs never agree. Ordinary ones do."""

import io

import numpy as np
import pandas as pd
import pytest

import analytic
import copolymer
import gillespie
import validation
from benchmarks.logging_simulator import LoggingSimulator
from benchmarks.table_guards import COLUMNS, FAULTS, ORDERS, ROUNDINGS, objection
from copolymer import InputError
from validation.checks.inputs import Expected
from validation.readers.samples import read_samples

MODEL, TEMPLATE = copolymer.one_step([[3, 1], [1, 2]], [[0.2, 1], [1, 0.4]]), "122121"


@pytest.fixture(scope="module")
def theory():
    return analytic.solve(MODEL, TEMPLATE)


@pytest.fixture(scope="module")
def runs():
    return gillespie.simulate(MODEL, TEMPLATE, 2000, seed=1).runs[COLUMNS[-1]]


GRID = np.arange(1, 41) / 3


@pytest.mark.parametrize(
    "table",
    [
        {"time": GRID.round(2), "released": range(40)},
        {"time": GRID[::-1]},
        {"time": np.random.default_rng(0).permutation(GRID)},
        {"time": np.geomspace(0.1, 20, 12)},
        {"time": [0, 0.3, 0.41, 2.2], "A": [3, 2, 1, 0]},
        {"time": np.tile([1, 2, 5, 10], 30)},
        {"time": np.repeat([1, 2, 5, 10], 30), "run": np.tile(range(30), 4)},
        {"time": np.concatenate([[1, 2, 5, 10, 30][: 2 + run % 4] for run in range(40)])},
        {"time": [1, 2, 4, 9], "count": [30, 60, 50, 7]},
        {"time": [0.9, 2.2, 4.1], "cdf": [0.1, 0.3, 0.8]},
        {"errors": [0, 1, 2, 3], "frequency": [30, 60, 50, 7]},
    ],
)
def test_an_axis_is_refused(table, theory):
    with pytest.raises(InputError, match=r"seems to be a (time course or a )?histogram"):
        read_samples(table, theory.network)


@pytest.mark.parametrize(
    ("name", "limit", "columns"),
    [
        ("time", 6.5, ["time"]),
        ("time", 9.0, COLUMNS[-1]),
        ("events", 17, ["time", "events"]),
        ("errors", 3, ["errors"]),
    ],
)
def test_a_pile_at_a_limit_is_refused(runs, theory, name, limit, columns):
    stopped = runs.assign(**{name: runs[name].clip(upper=limit)})[columns]
    remedy = f"--time-limit {limit:g}" if name == "time" else "same seeds and a higher limit"
    with pytest.raises(InputError, match=f"{(runs[name] >= limit).sum()} of 2,000 .*{remedy}"):
        read_samples(stopped, theory.network)


def test_a_pile_is_seen_below_later_times_and_in_a_column_that_is_not_read(runs, theory):
    late = runs[["time"]].mask(runs["time"] > 8, 6.5)
    effort = runs[["time"]].assign(n_steps=np.minimum((runs["time"] * 1000).round(), 7000))
    for table in (late, effort):
        with pytest.raises(InputError, match="stopped at that limit"):
            read_samples(table, theory.network)


@pytest.mark.parametrize("rounding", ["none", "2 digits", "3 digits in minutes", "up to sd/3"])
@pytest.mark.parametrize("fault", [name for name in FAULTS if "stopped" not in name])
def test_rounding_hides_no_fault_of_bookkeeping(runs, theory, fault, rounding):
    table = FAULTS[fault](runs.assign(time=ROUNDINGS[rounding](runs["time"].to_numpy())))
    check = "clock reset" if "clock" in fault else "repeated runs"
    assert objection(table, Expected(theory)).startswith(check)


def test_repeats_are_seen_in_short_copies_alone_and_when_a_few_are_shuffled_in(runs, theory):
    copies = pd.concat([runs[["copy"]][:1000]] * 2)
    mixed = pd.concat([runs, runs[:500]]).round({"time": 2}).sample(frac=1, random_state=0)
    for table in (copies, mixed):
        assert objection(table, Expected(theory)).startswith("repeated runs")


def test_runs_that_repeat_are_not_taken_for_a_limit(runs, theory):
    """The quickest runs come once, so no other tie lies below the first."""
    table = runs[["time"]].sort_values("time")
    many, few = (pd.concat([table, table[50::step]]) for step in (10, 1000))
    assert objection(many, Expected(theory)) == "repeated runs (ties in time)"
    with pytest.raises(InputError, match="they repeat each other"):
        read_samples(few, theory.network)


@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_ordinary_tables_pass_every_guard(runs, theory, rounding):
    table = runs.assign(time=ROUNDINGS[rounding](runs["time"].to_numpy()))
    for order in ORDERS.values():
        for columns in COLUMNS:
            assert not objection(order(table)[columns], Expected(theory))


def test_a_fasta_file_holds_copies(runs, theory):
    text = "".join(f">run {n}\n{copy[:4]}\n{copy[4:]}\n" for n, copy in enumerate(runs["copy"]))
    report = validation.compare(io.StringIO(text), theory)
    assert (report.verdict, report.runs) == ("agree", 2000)
    observed = read_samples(io.StringIO(text), theory.network)
    assert observed.columns["errors"].tolist() == runs["errors"].tolist()
    with pytest.raises(InputError, match=r"row 2,001: .*6 letters"):
        read_samples(io.StringIO(text + ">short\n12\n"), theory.network)


def test_times_that_pile_up_everywhere_disagree_and_are_not_taken_for_a_limit():
    model = copolymer.one_step([[3, 1], [1, 3]], [[0.2, 1], [1, 0.2]], k_release=1)
    log = LoggingSimulator(model, copolymer.Template("111111")).log(5000, 1, "mean waits")
    table = log.groupby("run")[["time"]].max().round(11)
    assert validation.validate(model, "111111", samples=table, suspects=False).verdict == "disagree"
