"""The plots of runs draw the results' own numbers."""

import dataclasses
import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import analytic
import copolymer
import gillespie
from copolymer import InputError, Template
from tests.replay_cases import CASES, NTC, STC
from validation import plot_dwell, plot_errors, plot_length
from validation.drawing import style

PLOTS = (plot_length, plot_dwell, plot_errors)
TEMPLATE = "121221121112"


def new_axes():
    return Figure().subplots()


def curve(ax, label):
    lines = [line for each in ax.figure.axes for line in each.lines]
    [line] = [line for line in lines if line.get_label().startswith(label)]
    return np.asarray(line.get_xdata()), np.asarray(line.get_ydata())


@pytest.fixture(scope="module")
def ensemble():
    return gillespie.simulate(NTC, TEMPLATE, 20, 1, engine="direct")


@pytest.fixture(scope="module")
def run(ensemble):
    return ensemble.replay(3)


@pytest.fixture(scope="module")
def theory():
    return analytic.solve(NTC, TEMPLATE)


@pytest.mark.parametrize("plot", PLOTS)
def test_plots_take_and_return_labelled_axes(plot, run, theory):
    ax = new_axes()
    assert plot(run, theory, ax) is ax
    for each in ax.figure.axes:
        assert each.get_ylabel()
        assert {line.get_color() for line in each.lines} <= {*style.PALETTE, style.GREY}
    assert ax.get_xlabel() and len(ax.get_legend().texts) > 1
    fresh = plot(run)
    assert fresh.figure is plt.gcf() and fresh.lines
    plt.close(fresh.figure)


def test_length_follows_the_events_and_the_theory(run, theory):
    ax = plot_length(run, theory, new_axes())
    time, length = curve(ax, "run 3")
    drawn = length[time.searchsorted(run.table["time"], side="right") - 1]
    assert drawn.tolist() == run.table["length"].tolist()
    assert (time[0], time[-1], ax.lines[0].get_drawstyle()) == (0, run.time, "steps-post")
    time, _ = curve(ax, "theory: mean length at each time")
    assert (time[0], time[-1]) == (0, max(run.time, theory.time))


def test_the_theory_is_the_mean_length_at_each_time():
    """Without removals and at one rate, the additions so far are Poisson, up to the last site."""
    model = copolymer.one_step([[1, 1], [1, 1]], k_release=1)
    run = gillespie.replay(model, TEMPLATE, 0, 1, engine="direct")
    time, length = curve(plot_length(run, analytic.solve(model, TEMPLATE), new_axes()), "theory")
    exact = sum(stats.poisson.sf(site, 2 * time) for site in range(len(TEMPLATE)))
    np.testing.assert_allclose(length, exact, atol=1e-6)


def test_on_a_very_long_template_the_theory_says_what_it_draws(run, theory, monkeypatch):
    monkeypatch.setattr("validation.inspection.plots._SITES_SOLVED_IN_TIME", 11)
    time, length = curve(plot_length(run, theory, new_axes()), "theory: mean time below each")
    np.testing.assert_allclose(np.diff(time), theory.site_time)
    assert length.tolist() == [*range(13), 12]


@pytest.mark.parametrize(("count", "entries"), [(3, 3), (8, 1)])
def test_many_runs_share_the_axes(ensemble, count, entries):
    ax = plot_length((ensemble.replay(k) for k in range(count)), ax=new_axes())
    assert [line.get_xdata()[-1] for line in ax.lines] == ensemble.runs["time"][:count].tolist()
    assert len(ax.get_legend().texts) == entries


def test_leap_runs_are_drawn_against_moves(theory):
    every, summed = (gillespie.replay(NTC, TEMPLATE, 0, 1, leap_window=w) for w in (1, 3))
    ax = plot_length(every, theory, new_axes())
    assert ax.get_xlabel() == "move number"
    assert curve(ax, "run")[0][-1] == every.visits
    assert curve(ax, "theory")[0][-1] == pytest.approx(theory.visits)
    ax = plot_length(summed, theory, new_axes())
    assert curve(ax, "run")[0][-1] == len(summed.table)
    assert [len(line.get_xdata()) for line in ax.lines[1:]] == [0]
    assert "no theory" in ax.get_legend().texts[1].get_text()


def test_a_window_is_drawn_in_full_detail():
    model, template = CASES["one-step"][0], Template.random(5000, seed=1)
    run = gillespie.replay(model, template, 0, 1, engine="direct", events=(2000, 3000))
    assert not set(run.table["time"]) <= set(run.outline["time"])
    time, _ = curve(plot_length(run, ax=new_axes()), "run")
    assert set(run.table["time"]) <= set(time)
    assert (np.diff(time) > 0).all() and time[-1] == run.time


def test_dwell_beside_theory_and_landscape(run, ensemble, theory):
    for result, label in ((run, "run 3"), (ensemble, "mean of 20")):
        ax = plot_dwell(result, theory, new_axes())
        np.testing.assert_array_equal(curve(ax, label), [range(13), result.sites["time"]])
        np.testing.assert_array_equal(curve(ax, "theory")[1], theory.site_time)
        landscape = analytic.landscape(NTC, TEMPLATE)
        np.testing.assert_array_equal(curve(ax, "free energy")[1], landscape)


def test_an_irreversible_model_has_no_landscape():
    run = gillespie.replay(copolymer.one_step([[2, 1], [1, 2]]), TEMPLATE, 0, 1)
    assert len(plot_dwell(run, ax=new_axes()).figure.axes) == 1


def test_errors_along_the_template(run, ensemble, theory):
    wrong = [site for site in range(1, 13) if run.copy[site - 1] != TEMPLATE[site - 1]]
    assert wrong and curve(plot_errors(run, ax=new_axes()), "errors")[0].tolist() == wrong
    ax = plot_errors(ensemble, theory, new_axes())
    shares = (np.array([list(copy) for copy in ensemble.runs["copy"]]) != list(TEMPLATE)).mean(0)
    np.testing.assert_allclose(curve(ax, "mean of"), [range(1, 13), shares])
    np.testing.assert_array_equal(curve(ax, "theory")[1], theory.site_error)


def test_a_long_template_is_thinned_with_its_extremes():
    model, template = copolymer.one_step([[9, 1], [1, 9]], 1), Template.random(50_000, seed=1)
    run = gillespie.replay(model, template, 0, 1, engine="direct", max_rows=0)
    theory = analytic.solve(model, template)
    axes = [plot(run, theory, new_axes()) for plot in PLOTS]
    sizes = [len(line.get_xdata()) for ax in axes for a in ax.figure.axes for line in a.lines]
    assert max(sizes) < 10_000
    drawn, time = curve(axes[1], "run")[1], run.sites["time"]
    assert (drawn.min(), drawn.max()) == (time.min(), time.max())
    assert curve(axes[2], "their")[1].mean() == pytest.approx(run.errors / 50_000, rel=1e-3)

    lone = dataclasses.replace(run, _sites=run.sites.assign(error=run.sites["length"] == 34_321))
    assert curve(plot_errors(lone, ax=new_axes()), "errors")[0].tolist() == [34_321]


@pytest.mark.parametrize(
    ("case", "options"),
    [
        (CASES["one site"], {"engine": "direct"}),
        (CASES["tangled"], {"engine": "leap", "leap_window": 3}),
        ((STC, TEMPLATE), {"engine": "leap", "leap_window": 1, "budget": 5}),
        # The theory's times overflow.
        ((STC.replace(dg_backbone=-9), "12" * 200), {"engine": "direct", "budget": 500}),
    ],
)
# An older matplotlib calls names that pyparsing has since deprecated.
@pytest.mark.filterwarnings("ignore:'.*' (argument is )?deprecated.* use '")
@pytest.mark.filterwarnings("error", "ignore::gillespie.UnfinishedWarning")
def test_awkward_results_render(case, options):
    ensemble, theory = gillespie.simulate(*case, 2, 1, **options), analytic.solve(*case)
    run, axes = ensemble.replay(0), Figure().subplots(3)
    plot_length(run, theory, axes[0])
    plot_dwell(ensemble, theory, axes[1])
    plot_errors(ensemble, theory, axes[2])
    axes[0].figure.savefig(io.BytesIO(), format="svg")
    assert ("out of budget" in axes[0].lines[0].get_label()) == ("budget" in options)
    assert ("0 of 2 runs" in axes[1].lines[0].get_label()) == ("budget" in options)
    if "budget" in options:
        assert axes[0].get_xlim()[1] < 2 * curve(axes[0], "run")[0][-1]


def test_bad_input_is_refused(run, ensemble):
    leap = gillespie.replay(NTC, TEMPLATE, 0, 1, leap_window=1)
    for given in ([], ensemble, [run, 3], [run, leap]):
        with pytest.raises(InputError, match="trajectories"):
            plot_length(given)
    for plot in (plot_dwell, plot_errors):
        with pytest.raises(InputError, match="result"):
            plot(run.table)
    for plot in PLOTS:
        for theory in (new_axes(), analytic.solve(NTC, "12")):
            with pytest.raises(InputError, match="theory"):
                plot(run, theory)
