"""A time course is read in each of its forms, and refused where it could mislead."""

import io

import numpy as np
import pytest

import analytic
import copolymer
from copolymer import InputError
from validation.readers.grids import readings
from validation.readers.time_course import read_course

MODEL = copolymer.one_step([[1, 0.3], [0.3, 1]], 0.2, k_release=0.01)


@pytest.fixture(scope="module")
def theory():
    return analytic.solve(MODEL, "122")


def read(text, theory, columns=None, runs=None):
    return readings(read_course(io.StringIO(text), theory.network, columns, runs), theory)[0]


@pytest.mark.parametrize(
    "text",
    [
        "run,time,length\na,0,0\na,1,3\na,2,3\nb,0,0\nb,1,1\nb,2,2\n",
        "Time (s);Length (nt);run\n2;3;7\n2;2;8\n0;0;7\n1,0;3;7\n1;1;8\n0;0;8\n",
        "time,length\n0,0\n1,3\n2,3\n0,0\n1,1\n2,2\n",
        "time,length\n0,0\n0,0\n1,3\n1,1\n2,3\n2,2\n",
        "run,time,length\na,0,0\na,1,3\nb,0,0\nb,1,1\nb,2,2\n",
        "run,time,length\na,0,0\na,0.73,3\nb,0,0\nb,1,1\nb,2,2\n",
        "run,time,length\na,0,0\nb,0,0\nb,1,1\nb,2,2\n",
        "time,run 1,run 2,mean\n0,0,0,0\n1,3,1,2\n2,3,2,2.5\n",
        ",time,0,1\n0,0,0,0\n1,1,3,1\n2,2,,2\n",
        "time,a,b,remark\n0,0,0,ok\n1,3,1,\n2,3,2,ok\n",
        "time length length\n0 0 0\n1 3 1\n2 3 2\n",
    ],
)
def test_every_form_gives_the_same_lengths(text, theory):
    reading = read(text, theory)
    found = [(one.time, one.lengths.tolist()) for one in reading.course.snapshots]
    assert (reading.runs, found) == (2, [(0, [0, 0]), (1, [3, 1]), (2, [3, 2])])


@pytest.mark.parametrize(
    ("text", "runs"),
    [
        ("time,mean_length\n1,0.75\n2,1.25\n", 40),
        ("time,mean_length,density\n1,0.75,0\n2,1.25,0.2\n", 40),
        ("time,length\n2,1.25\n1,0.75\n", 40),
        ("time,mean,sd,n\n1,0.75,1,40\n2,1.25,1,40\n", None),
    ],
)
def test_means_need_the_number_of_runs(text, runs, theory):
    reading = read(text, theory, runs=runs)
    assert [one.lengths[0] for one in reading.course.snapshots] == [0.75, 1.25]
    assert reading.runs == 40
    if runs:
        with pytest.raises(InputError, match="Give --runs"):
            read(text, theory)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("run,time,length\n0,1,4\n", "line 2.*more than the template's 3 sites"),
        ("run,time,length\n0,1,-1\n", "less than 0"),
        ("run,time,length\n0,1,1.5\n", "not a whole number"),
        ("run,time,length\n0,-1,1\n", "not a time"),
        ("run,time,length\n0,1,1\n0,1,2\n0,2,2\n", "comes twice in one run"),
        ("run,time,length\n0,0,0\n0,1,1\n1,0,\n1,1,\n", "a run with no length"),
        ("run,time,len\n0,1,1\n", "no column length.*length=len"),
        ("run,t,length\n0,1,1\n", "none can be checked"),
        ("run,time,errors\n0,1,1\n", "--samples"),
        ("run,time,length,weight\n0,1,1,0.5\n", "weighted"),
        ("time,s0,released\n0,200,0\n", "more than the template's"),
        ("time,length\n1,1\n1,2\n2,2\n", "which rows belong to one run"),
        ("time,mean,n\n1,1,40\n2,2,31\n", "not the number of all runs"),
    ],
)
def test_what_could_mislead_is_refused(text, message, theory):
    with pytest.raises(InputError, match=message):
        read(text, theory)


def test_a_number_of_runs_must_be_that_of_the_table(theory):
    with pytest.raises(InputError, match=r"runs = 3, .* holds 2"):
        read("time,a,b\n1,1,2\n", theory, runs=3)


def test_a_row_for_each_event_is_no_grid(theory):
    times = np.random.default_rng(0).exponential(size=(50, 4)).cumsum(axis=1)
    rows = [f"{run},{t},{n}" for run, row in enumerate(times) for n, t in enumerate(row)]
    with pytest.raises(InputError, match="--event-log"):
        read("\n".join(["run,time,length", *rows]), theory)


@pytest.mark.parametrize(
    ("times", "step"),
    [
        ([0, 1, 2, 3, 4], 0),
        ([1, 2, 5, 10, 20, 50], 0),
        ([0.5, 1, 10, 15, 60], 0),
        ([0, 0.3, 0.7, 1.0, 1.3, 1.7], 0.1),
        ([1.0, 1.6, 2.5, 4.0, 6.3, 10], 0.1),
        (np.linspace(0, 342.2, 50).round(3), 0.001),
        ([1.23, 2.71, 3.14], 0.01),
    ],
)
def test_a_grid_is_taken_as_rounded_only_if_it_looks_so(times, step, theory):
    reading = read("time,a\n" + "".join(f"{time},1\n" for time in times), theory)
    assert np.ptp(reading.course.snapshots[1].windows) == pytest.approx(step)
