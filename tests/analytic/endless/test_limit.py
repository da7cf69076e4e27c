import math

import numpy as np
import pytest

import analytic
import copolymer
from analytic.endless.chain import Chain
from analytic.endless.limit import solve_long, velocity_warning
from analytic.endless.stretches import drawing
from analytic.endless.traps import Planter, Tilt
from benchmarks import endless as study
from benchmarks.endless import EVEN, PAIRS, STICKY, ntc
from copolymer import InputError, Step, Template

MEANS = "error", "time", "visits", "free_energy"


def one_letter(forward=(2, 0.7), backward=(0.3, 0.9), **more):
    rates = (np.array(rate, float)[:, None] for rate in (forward, backward))
    return copolymer.one_step(*rates, right=[[True], [False]], **more)


def middle(model, template, margin):
    found = analytic.solve(model, template, (margin + 1, len(template) - margin))
    sites = len(template) - 2 * margin
    visits = found.site_visits[margin : margin + sites].mean()
    return found.error, 1 / found.velocity, visits, found.region_free_energy / sites


def test_one_copy_letter_has_its_closed_form():
    found = solve_long(one_letter(), Template.random(5, [0.6, 0.4], seed=1))
    assert found.velocity == pytest.approx(0.4540983607, abs=1e-10)
    assert found.error == pytest.approx(0.4)
    assert found.free_energy == pytest.approx(0.6 * math.log(2 / 0.3) + 0.4 * math.log(0.7 / 0.9))
    assert [getattr(found, f"{name}_se") for name in ("velocity", *MEANS)] == [0] * 5
    assert 0.6 * 0.15**found.exponent + 0.4 * (9 / 7) ** found.exponent == pytest.approx(1)
    assert found.growth_drive is None


def test_one_copy_letter_on_a_markov_template_with_a_heavy_tail():
    forward, backward = np.array([2, 0.7]), np.array([0.3, 0.9])
    found = solve_long(one_letter(), STICKY)
    shares, chain = STICKY.chain("12")
    time = shares @ np.linalg.solve(np.eye(2) - (backward / forward)[:, None] * chain, 1 / forward)
    assert 1 < found.exponent < 2
    assert (found.time, found.time_se) == (pytest.approx(time, rel=1e-10), 0)


@pytest.mark.parametrize(("drive", "exponent"), [(-3.6, 0.2575), (-3.2, 0.5359)])
def test_without_separation_the_velocity_is_zero_above_equilibrium(drive, exponent):
    found = solve_long(ntc(drive), EVEN, precision=0.01)
    assert found.exponent == pytest.approx(exponent, abs=1e-4)
    assert (found.growth_drive, found.velocity_drive) == pytest.approx((-4.0647, -2.7995), abs=1e-4)
    shown = found.to_dict()
    assert (shown["velocity"], shown["time"], shown["visits"]) == (0, None, None)
    assert 0 < found.error < 0.5 and math.isfinite(found.free_energy)
    assert f"grows as t^{exponent}" in repr(found)


@pytest.mark.parametrize("template", [EVEN, STICKY, "12212"])
def test_with_separation_the_two_drives_are_one(template):
    model = copolymer.stc(PAIRS, limit="slow-binding", dg_pol=-0.6)
    found = solve_long(model, template, precision=0.01)
    assert found.exponent is None and found.velocity > 0
    assert (found.growth_drive, found.velocity_drive) == pytest.approx((-math.log(2),) * 2)
    assert (found.free_energy, found.free_energy_se) == (pytest.approx(-0.6), 0)


@pytest.mark.parametrize("template", [EVEN, "12"])
@pytest.mark.parametrize("model", [ntc(-4.1), copolymer.stc(PAIRS, -math.log(2))])
def test_no_growth_at_or_below_equilibrium(model, template):
    found = solve_long(model, template)
    assert not found.grows and found.velocity == 0 and "does not grow" in repr(found)
    assert [found.to_dict()[name] for name in (*MEANS, "exponent")] == [None] * 5


def test_too_close_to_equilibrium_is_left_open():
    found = solve_long(copolymer.stc(PAIRS, 1e-8 - math.log(2)), EVEN)
    assert found.grows and found.to_dict()["velocity"] is None and "too close" in found.warning


@pytest.mark.parametrize(
    "model",
    [copolymer.stc(PAIRS, -0.6), study.proofreading(1, True), study.with_shared_states(-2)],
)
def test_a_sequence_is_repeated_exactly(model):
    found = solve_long(model, "12212")
    expected = middle(model, Template("12212" * 1001), 2500)
    assert [getattr(found, name) for name in MEANS] == pytest.approx(expected, rel=1e-9)
    assert [getattr(found, f"{name}_se") for name in MEANS] == [0] * 4


def test_a_site_table_is_repeated_with_its_sequence():
    model = one_letter((1, 1), (0.5, 0.5), sites={"site": [1], "forward": [0.25]})
    # y₁ = 4 + 2 y₂ and y₂ = 1 + y₁ / 2 would not converge: the two sites' gains cancel.
    assert not solve_long(model, "11").grows
    # y₁ = 4 + 2 y₂, y₂ = 1 + y₃ / 2 and y₃ = 1 + y₁ / 2.
    assert solve_long(model, "111").time == pytest.approx((14 + 5 + 8) / 3)
    with pytest.raises(InputError, match="site table"):
        solve_long(model, EVEN)


def test_the_drives_need_one_drive_for_all_sites():
    model = copolymer.ntc(PAIRS, 0.0, sites={"site": [1], "dg_pair[0][0]": [6]})
    assert solve_long(model, "12").growth_drive == pytest.approx(-math.log(math.exp(6) + 1))
    assert solve_long(model.replace(sites={"site": [1], "dg_pol": [1]}), "12").growth_drive is None


def test_a_trap_that_overflows_a_double():
    found = solve_long(ntc(-3.6), "1" * 600 + "2" * 600)
    assert found.grows and found.velocity == 0 and found.time == math.inf
    assert 0 < found.error < 0.12 and 0 < found.free_energy < 1


def test_a_draw_that_leaves_nothing_to_chance_is_a_sequence():
    model = copolymer.stc(PAIRS, 0.5)
    assert solve_long(model, Template.random(9, [0, 1])) == solve_long(model, "2")
    taking_turns = Template.random(9, transitions=[[0, 1], [1, 0]])
    assert solve_long(model, taking_turns) == solve_long(model, "12")


def test_a_copy_that_alternates_on_a_uniform_template():
    forward = np.zeros((1, 2, 1, 2))
    forward[0, 0, 0, 1], forward[0, 1, 0, 0] = 1, 0.25
    model = copolymer.one_step(forward, template_letters="1", copy_letters="12", right=[[1, 0]])
    assert solve_long(model, "1").time == pytest.approx(2.5)


def test_irreversible_steps_with_many_letters_are_exact():
    rates = np.random.default_rng(1).uniform(0.1, 2, (6, 6))
    shares = np.arange(1, 7) / 21
    model = copolymer.custom(
        [Step("a", "start", "b", rates), Step("c", "b", "end", 4)], k_release=1
    )
    found = solve_long(model, Template.random(9, shares, seed=1))
    assert found.time == pytest.approx(shares @ (1 / rates.sum(axis=1)) + 0.25, rel=1e-10)
    assert found.time_se == found.error_se == 0
    assert found.free_energy == math.inf and found.exponent is None


@pytest.mark.parametrize("entering", [1e-4, 1e-9])
def test_a_letter_that_comes_in_rare_long_blocks(entering):
    blocks = Template.random(9, seed=3, transitions=[[1 - entering, entering], [1e-3, 1 - 1e-3]])
    found = solve_long(one_letter((4, 0.005), (0, 0)), blocks)
    if entering < 1e-7:
        assert "every letter often" in found.warning
    else:
        assert found.time == pytest.approx(blocks.chain("12")[0] @ [0.25, 200])


def test_controls_that_rest_on_rare_letters_are_left_out():
    blocks = Template.random(9, seed=5, transitions=[[1 - 3e-4, 3e-4], [3e-3, 1 - 3e-3]])
    model = copolymer.stc(PAIRS, 1)
    regular = solve_long(model, "1" * 3333 + "2" * 333).time
    assert solve_long(model, blocks, precision=0.05).time == pytest.approx(regular, rel=0.02)


def test_one_irreversible_letter_still_leaves_traps():
    found = solve_long(one_letter((1, 1), (0, 4)), EVEN)
    assert found.exponent == pytest.approx(0.5) and found.velocity == 0


@pytest.mark.parametrize("model", [study.proofreading(0.5, True), study.with_neighbours(0)])
def test_random_means_match_the_middle_of_long_templates(model):
    found = solve_long(model, STICKY, precision=0.002)
    chain = STICKY.chain("12")[1]
    drawn = (Template.random(20_000, seed=seed, transitions=chain) for seed in range(20))
    plain = np.array([middle(model, template, 500) for template in drawn])
    for name, column in zip(MEANS, plain.T, strict=True):
        mean, error = getattr(found, name), getattr(found, f"{name}_se")
        assert error <= 0.002 * max(abs(mean), name == "free_energy")
        assert abs(mean - column.mean()) < 4 * math.hypot(error, column.std() / math.sqrt(19))


def test_a_time_with_no_variance_matches_quadrature():
    model = study.ntc_in_one_step(-2.75)
    found = solve_long(model, EVEN)
    assert 1 < found.exponent < 1.2 and 0 < found.time_se < 1e-3 * found.time
    assert abs(found.time - study.mean_time_by_quadrature(model)) < 4 * found.time_se


@pytest.mark.parametrize("family", [study.proofreading, study.with_shared_states])
def test_the_exponent_is_the_tail_of_solved_templates(family):
    model = family(study.drive_for(0.5, family, EVEN))
    # The estimate has a standard error of 7%.
    assert study.tail_exponent(model, EVEN, 4) == pytest.approx(0.5, rel=0.28)
    assert solve_long(model, EVEN, precision=0.1).free_energy == math.inf


def test_planted_traps_change_no_mean():
    chain = Chain.of(*STICKY.chain("12"))
    generator = np.random.default_rng(1)
    chances = generator.dirichlet([2, 2], size=4).T
    planter, draw = Planter(chain, Tilt(chances, 3), generator), drawing(chain, generator)
    found = [planter.planted(draw(12).codes.astype(int), draw(12).codes) for _ in range(4000)]
    letters, weights = map(np.array, zip(*found, strict=True))
    repeats = (letters[:, 1:] * letters[:, :-1]).mean(axis=1)
    for sample, mean in (weights, 1), (weights * repeats, 0.4 * 0.7):
        assert abs(sample.mean() - mean) < 4 * sample.std() / math.sqrt(len(sample))


def test_the_seed_is_the_templates_unless_one_is_given():
    model = copolymer.stc(PAIRS, 0.5)
    same, other = (solve_long(model, EVEN, precision=0.1, seed=seed) for seed in (1, 2))
    assert same == solve_long(model, EVEN, precision=0.1) != other


@pytest.mark.parametrize("precision", [0, -1, 1, "100%", math.nan, "fine", [0.1]])
def test_a_bad_precision_is_refused(precision):
    with pytest.raises(InputError, match="precision"):
        solve_long(ntc(0), EVEN, precision=precision)


@pytest.mark.parametrize(
    ("drive", "words"), [(-4.5, "does not grow"), (-3.2, "t^0.5359"), (-2.6, "no variance")]
)
def test_a_velocity_that_rests_on_the_seed_is_warned_of(drive, words):
    assert words in velocity_warning(ntc(drive), EVEN)
    assert velocity_warning(ntc(drive), Template(EVEN.sequence)) is None
    assert velocity_warning(ntc(0), EVEN) is velocity_warning(copolymer.stc(PAIRS, 0), EVEN) is None
