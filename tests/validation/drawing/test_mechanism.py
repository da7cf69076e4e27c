"""The fluxes in a drawing are the true ones, and it is written in each format."""

import collections
import xml.etree.ElementTree as ET
from importlib import import_module
from importlib.resources import files

import numpy as np
import pytest
from matplotlib.image import imread

import copolymer
import gillespie
from benchmarks.full_chain import FullChain
from copolymer import InputError
from copolymer.diagram.labels import number
from gillespie.reference import RELEASED
from tests.petals import TANGLED
from validation import draw_mechanism

POLYMERASE = copolymer.load(files("validation") / "cli" / "starters" / "polymerase.toml")[0]


def arrows(drawing):
    """The tooltip and the width of each arrow, by reaction."""
    groups = ET.fromstring(drawing.svg).iterfind(".//*[@data-reaction]")
    return {
        int(g.get("data-reaction")): (g[0].text, float(g[1].get("stroke-width"))) for g in groups
    }


def test_fluxes_are_those_of_the_whole_chain():
    model = POLYMERASE.replace(sites={"site": [3], "steps.pause.forward": [40]})
    template = copolymer.Template("TAG")
    chain = FullChain(model, template)
    rates, live = chain.rates(), np.flatnonzero(~chain.released)
    leaving = (np.diag(rates.sum(axis=1)) - rates)[np.ix_(live, live)]
    exact = collections.Counter()
    for node, time in zip(live, np.linalg.inv(leaving)[0], strict=True):
        for rate, target in chain.edges[node]:
            before, after = chain.nodes[node][0], chain.nodes[target][0]
            if after != RELEASED:
                exact[before.stage, after.stage] += time * rate / 2  # one site is the primer

    drawing = draw_mechanism(model, template)
    fluxes, shown = drawing.fluxes["flux"], arrows(drawing)
    for index, step in enumerate(model.steps):
        # The chain has one name for both completed states.
        ends = tuple("end" if state == "start" else state for state in (step.source, step.target))
        rivals = ("cleave", "commit") if step.name in ("cleave", "commit") else (step.name,)
        twins = [i for i, other in enumerate(model.steps) if other.name in rivals]
        for way in 0, 1:
            total = sum(fluxes[2 * i + way] for i in twins)
            assert total == pytest.approx(exact[ends[:: -1 if way else 1]], rel=1e-9)
            assert shown[2 * index + way][0].endswith(f"{number(fluxes[2 * index + way])} a site")
    widths = [shown[reaction][1] for reaction in sorted(shown, key=fluxes.get)]
    assert widths == sorted(widths) and widths[-1] > 3 * widths[0]


def test_fluxes_of_parallel_steps_are_those_simulated():
    template, runs = "12122", 4000
    simulated = gillespie.simulate(TANGLED, template, runs, seed=1, engine="direct").steps
    fluxes = draw_mechanism(TANGLED, template).fluxes
    assert fluxes[["step", "direction"]].equals(simulated[["step", "direction"]])
    gaps = (5 * fluxes["flux"] - simulated["count"]).abs()
    assert (gaps <= 4.5 * simulated["count_sd"] / runs**0.5 + 1e-12).all()


def test_without_a_template_nothing_is_shaded():
    drawing = draw_mechanism(TANGLED)
    assert drawing.fluxes is None and "a site" not in drawing._repr_svg_()
    assert len({width for _, width in arrows(drawing).values()}) == 1


def test_fluxes_that_overflow_are_drawn():
    drawing = draw_mechanism(copolymer.one_step(1.0, 100.0), "1" * 400)
    assert "nan" not in drawing.svg and ">10³⁰⁰ a site" in arrows(drawing)[0][0]


def test_the_command_writes_each_format(cli, plain_file, tmp_path):
    result = cli("draw", plain_file, "--out", tmp_path / "m.svg", "--json")
    drawing = draw_mechanism(*copolymer.load(plain_file))
    assert result.json["fluxes"] == drawing.fluxes.to_dict("records")
    assert (tmp_path / "m.svg").read_text("utf-8") == drawing.svg
    for name in "m.png", "m.pdf":
        options = "--out", tmp_path / name, "--no-flux", "--direction", "down"
        assert cli("draw", plain_file, *options).returncode == 0
    height, width, _ = (image := imread(tmp_path / "m.png")).shape
    assert height > width and image[..., :3].min() < 0.2
    assert (tmp_path / "m.pdf").read_bytes().startswith(b"%PDF")


def test_bad_input_is_refused(tmp_path):
    for arguments, options, complaint in [
        (("stc.toml",), {}, "not a Model"),
        ((TANGLED, "XYZ"), {}, "not among the letters"),
        ((TANGLED,), {"path": tmp_path / "m.jpg"}, r"End it in \.svg"),
        ((TANGLED,), {"direction": "up"}, "direction = 'up'"),
    ]:
        with pytest.raises(InputError, match=complaint):
            draw_mechanism(*arguments, **options)


def test_the_command_says_what_takes_its_time(cli, plain_file, tmp_path, monkeypatch):
    monkeypatch.setattr(import_module("validation.cli.draw"), "_SECONDS_OF_SILENCE", 0)
    command = ("draw", plain_file, "--out", tmp_path / "mechanism.svg")
    assert "Counting" in cli(*command).stderr
    assert "Counting" not in cli(*command, "--no-flux").stderr
