"""The command, and the files that it writes."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import copolymer
from copolymer.parameters import changed
from tests.browsers import fits_the_width
from validation.fitting.model_text import model_text
from validation.fitting.workflow import fit

ROOT = Path(__file__).parents[3]


@pytest.fixture
def data_file(velocities, tmp_path):
    velocities.assign(**{"<b>day": "May"}).to_csv(tmp_path / "data.csv", index=False)
    return tmp_path / "data.csv"


def test_the_command(cli, enzyme_file, data_file, tmp_path):
    out = tmp_path / "out"
    flags = ("--free", "k_cat,K_d", "--set", "k_bind=1e8", "--out", out, "--json")
    result = cli("fit", enzyme_file, "--data", data_file, *flags)
    assert result.returncode == 0 and "Columns not used: <b>day" in result.stderr
    assert result.json == json.loads((out / "fit.json").read_text("utf-8"))
    model, _ = copolymer.load(out / "fitted.toml")
    assert (model.K_d, model.k_bind) == (result.json["parameters"]["K_d"]["value"], 1e8)
    old, new = (path.read_text("utf-8") for path in (enzyme_file, out / "fitted.toml"))
    assert [line.partition("#")[2] for line in old.splitlines()] == [
        line.partition("#")[2] for line in new.splitlines()
    ]
    residuals = pd.read_csv(out / "residuals.csv")
    assert (residuals["z"] ** 2).sum() == pytest.approx(result.json["misfit"])
    assert "<b>" not in (out / "fit.html").read_text("utf-8")

    again = cli("fit", out / "fitted.toml", "--data", data_file, *flags)
    assert again.returncode == 2 and "is an input file itself" in again.stderr


def test_a_poor_fit_is_no_disagreement(cli, enzyme_file, data_file):
    result = cli("fit", enzyme_file, "--data", data_file, "--free", "K_d")
    assert result.returncode == 0 and result.stdout.startswith("The model does not fit")


@pytest.mark.parametrize(
    ("file", "changes"),
    [
        ("examples/polymerase.toml", {"k_cat": 30.5, "kT": 41.0}),
        ("examples/polymerase.toml", {"base_forward*": 2.0}),
        ("examples/polymerase.toml", {"steps.bind.forward[0][0]": 2.0, "steps.move.backward": 1.0}),
        ("validation/cli/starters/stc.toml", {"dg_pair[0][1]": 0.5, "k_tail": 3.0}),
        ("validation/cli/starters/stc.toml", {"k_pol[:][1]": 0.5, "dg_backbone": 3.0}),
        ("validation/cli/starters/stc.toml", {"steps.bind.forward": 0.5}),
    ],
)
@pytest.mark.parametrize("has_source", [True, False])
def test_the_fitted_file_holds_the_fitted_model(tmp_path, file, changes, has_source):
    (home := tmp_path / "home").mkdir()
    (out := tmp_path / "far" / "away").mkdir(parents=True)
    shutil.copy(ROOT / "examples" / "polymerase_sites.csv", home)
    (home / "gene.fa").write_text(">gene\n" + ("ATACCGATTCGA" if "polym" in file else "1221"))
    text = (ROOT / file).read_text("utf-8").replace('sequence = "ATACCGATTCGA"', 'file = "gene.fa"')
    if "[template]" not in text:
        text += '\n[template]\nfile = "gene.fa"\n'
    (home / "model.toml").write_text(text.replace("= 1e15", "= 1*^15"), encoding="utf-8")
    model, template = copolymer.load(home / "model.toml")
    model = changed(model, changes)

    written = model_text(model, template, out, home / "model.toml" if has_source else None)
    (out / "fitted.toml").write_text(written, encoding="utf-8")
    loaded, own = copolymer.load(out / "fitted.toml")
    assert (loaded.to_dict(), own.sequence) == (model.to_dict(), template.sequence)
    assert (text.splitlines()[0] in written) == has_source == ("../../home/gene.fa" in written)


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    model, template = copolymer.load(ROOT / "examples" / "polymerase.toml")
    data = {"force": [-9, 0, 9], "velocity": [9, 15, 19], "velocity_se": [1, 1, 1]}
    folder = tmp_path_factory.mktemp("fit")
    fit(model, template, data, "k_cat", starts=1).save(folder)
    return folder / "fit.html"


def test_the_page(screen, page):
    screen.get(page.as_uri())
    assert screen.find_element("tag name", "h1").text == "The data fix k_cat."
    widths = screen.execute_script("return [...document.images].map(image => image.naturalWidth)")
    assert len(widths) == 3 and all(widths)
    screen.find_element("tag name", "summary").click()
    assert fits_the_width(screen)


def test_a_page_without_conditions_or_intervals(enzyme, tmp_path):
    fit(*enzyme, {"velocity": [5]}, "k_cat", starts=1).save(tmp_path)
    page = (tmp_path / "fit.html").read_text("utf-8")
    assert "velocity against row" in page and "Profiles" not in page
