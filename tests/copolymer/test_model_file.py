import pytest

import copolymer
from copolymer import InputError

FILE = """
[parameters]
k = {{ value = 1, min = {bound} }}
[model]
mechanism = "one-step"
forward = [[3, {entry}]]
k_release = {rate}  # in s⁻¹
[template]
sequence = "11"
name = "a × b"
"""


def load(folder, rate="1", entry="1", bound="0"):
    text = FILE.format(rate=rate, entry=entry, bound=bound)
    (folder / "model.toml").write_text(text, encoding="utf-8")
    return copolymer.load(folder / "model.toml")


@pytest.mark.parametrize("quotes", ["", '"'])
@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1.5×10⁻³", 0.0015),
        ("1.5 × 10^−3", 0.0015),
        ("1.5x10^-3", 0.0015),
        ("2·10³", 2000),
        ("2*10^(-3)", 0.002),
        ("10^3", 1000),
        ("10⁻³", 0.001),
        ("1.5e–3", 0.0015),
        ("12\u202f000", 12000),
        ("\u00a05", 5),
    ],
)
def test_a_typeset_number_is_read(text, value, quotes, tmp_path):
    text = quotes + text + quotes
    model, template = load(tmp_path, text, text)
    assert (model.k_release, model.forward[0, 1]) == pytest.approx((value, value))
    assert template.name == "a × b"


@pytest.mark.parametrize("quotes", ["", '"'])
@pytest.mark.parametrize("place", ["rate", "entry", "bound"])
@pytest.mark.parametrize(
    "text", ["5 s^-1", "5 s⁻¹", "5/s", "5 1/s", "5 per second", "2kT", "1e-3 µM", "2 kcal/mol"]
)
def test_a_unit_gets_the_one_remedy_that_works(text, place, quotes, tmp_path):
    with pytest.raises(InputError, match="Drop the unit"):
        load(tmp_path, **{place: quotes + text + quotes})


@pytest.mark.parametrize("text", ["1/4", "2 * k", "k/2", "exp(-1)", "110^2", "2 * 3"])
def test_a_formula_needs_its_quotes(text, tmp_path):
    with pytest.raises(InputError, match="put the formula in quotes"):
        load(tmp_path, text)
    assert load(tmp_path, f'"{text}"')[0].k_release > 0
