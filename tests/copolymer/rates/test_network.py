import numpy as np
import pytest

import copolymer
from benchmarks.full_chain import FullChain
from copolymer import InputError, Step, Template
from copolymer.rates.network import build_network
from tests.petals import random_copier


@pytest.mark.parametrize("seed", range(60))
def test_each_site_has_the_rates_of_the_model_with_its_row(seed):
    model, template = random_copier(seed, longest=7)
    network = build_network(model, template)
    codes, rates = network.template_codes, network.rates
    assert not rates[network.kinds[: model.primer + 1]].any()
    for site in range(model.primer + 1, len(codes) + 1):
        here, got = model.at_site(site), rates[network.kinds[site]]
        expected = np.zeros_like(got)
        if site == 1:
            expected[0, :, -4] = here.first_step.forward[codes[0]]
            expected[0, :, -3] = here.first_step.backward[codes[0]]
        for index, step in enumerate(here.steps * (site > 1)):
            monomers = 1 if {step.source, step.target} <= {"start", *model.shared_states} else None
            for reaction, table in enumerate((step.forward, step.backward), 2 * index):
                expected[:, :monomers, reaction] = table[
                    codes[site - 2], :, codes[site - 1], :monomers
                ]
        np.testing.assert_allclose(got, expected, rtol=1e-13)
        assert (network.wrong[network.kinds[site]] != model.right[codes[site - 1]]).all()
    np.testing.assert_allclose(rates[-1, :, 0, -2], here.release[codes[-1]], rtol=1e-13)
    parts = [network.rates_of(kind, kind + 2) for kind in range(0, network.kind_count, 2)]
    np.testing.assert_array_equal(np.concatenate(parts), rates)


def test_a_network_is_refused_exactly_when_a_run_can_get_stuck():
    generator, refusals = np.random.default_rng(0), 0
    for _ in range(300):
        states = ["start", "post", "bound", "end"]
        ends = [(0, 1), (1, 2), (2, 3), *(generator.choice(4, 2, replace=False) for _ in range(2))]
        steps = [
            Step(
                str(n),
                states[i],
                states[j],
                *(generator.random((2, 1, 2, 2, 1 + (max(i, j) > 1))) > 0.45) * 1.0,
            )
            for n, (i, j) in enumerate(ends)
        ]
        primer = int(generator.integers(2))
        model = copolymer.custom(steps, shared_states=["post"], k_release=1, primer=primer)
        template = Template.random(3, seed=int(generator.integers(100)))
        chain = FullChain(model, template)
        can_finish, edges = chain.released, chain.rates() > 0
        for _ in chain.nodes:
            can_finish = can_finish | (edges @ can_finish)
        if can_finish.all():
            build_network(model, template)
        else:
            refusals += 1
            with pytest.raises(InputError, match=r"dead end|cannot finish"):
                build_network(model, template)
    assert 50 < refusals < 250


def test_kinds_follow_what_differs():
    model, length = copolymer.ntc([[1]], 1), 70_000
    sites = np.arange(1, length + 1)
    distinct = model.replace(sites={"site": sites, "dg_backbone": sites / length})
    assert build_network(distinct, "1" * length).kinds[-1] == length + 1
    repeating = model.replace(sites={"site": sites, "dg_backbone": sites % 3})
    assert build_network(repeating, "1" * length).kind_count == 3 + 3


def test_an_entry_keeps_its_meaning_beside_a_column_for_its_whole_table():
    sites = {"site": [2], "forward": [2], "forward[0][1]": [3]}
    model = copolymer.one_step(np.ones((2, 2, 2, 2)), sites=sites)
    network = build_network(model, "11")
    assert network.rates[network.kinds[2], :, :, 0].tolist() == [[2, 2], [3, 3]]
    assert model.at_site(2).steps[0].forward[0, :, 0].tolist() == [[2, 2], [3, 3]]


@pytest.mark.parametrize("length", [5, 500])
def test_a_rate_that_vanishes_at_one_site_is_found(length):
    sites = np.arange(1, length + 1)
    model = copolymer.ntc([[1]], 1, sites={"site": sites, "k_pol": sites * (sites != 3)})
    with pytest.raises(InputError, match="at position 3, nothing leads from the state 'bound'"):
        build_network(model, "1" * length)


@pytest.mark.parametrize(
    ("region", "sites"), [(None, (3, 6)), ("4:5", (4, 5)), ((3, 3), (3, 3)), (":4", (3, 4))]
)
def test_regions(region, sites):
    assert build_network(copolymer.ntc([[1]], 1, primer=2), "111111", region).region == sites


@pytest.mark.parametrize("region", ["2:4", "4:7", "5:4", "4", "a:b", (1.5, 3), 4, "-1:3"])
def test_a_region_outside_the_copied_sites_is_refused(region):
    with pytest.raises(InputError, match="region"):
        build_network(copolymer.ntc([[1]], 1, primer=2), "111111", region)


def test_a_primer_needs_room_and_right_letters():
    with pytest.raises(InputError, match="leaves nothing to copy"):
        build_network(copolymer.ntc([[1]], 1, primer=2), "11")
    with pytest.raises(InputError, match="no letter for site 2"):
        build_network(copolymer.ntc([[1], [0]], 1, primer=2), "121")


@pytest.mark.parametrize("forward", [1, np.eye(64)])
def test_a_large_network_is_checked_without_its_rates(forward):
    letters = copolymer.one_step(np.eye(64)).template_letters
    template = Template.random(60, seed=1, letters=letters)
    steps = [Step("in", "start", "x", forward, 1), Step("on", "x", "end", 1, 1)]
    model = copolymer.custom(steps, template_letters=letters, copy_letters=letters)
    assert "rates" not in vars(build_network(model, template))
    with pytest.raises(InputError, match=r"'pit' .* at position 2 is a dead end"):
        build_network(model.replace(steps=[*steps, Step("fall", "x", "pit", 1)]), template)
