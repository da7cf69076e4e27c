"""The names under the spectrum can all be read, whatever the alphabet and the size of the axes."""

from itertools import pairwise, product

import numpy as np
import pytest

import analytic
import copolymer
from validation import plot_spectrum
from validation.drawing.style import new_figure

CODONS = ["".join(codon) for codon in product("ACGU", repeat=3)]


@pytest.mark.parametrize("columns", [1, 3])
@pytest.mark.parametrize(
    "letters",
    [list("12"), list("ACGT"), CODONS[:20], ["cognate", "wobble", "W" * 40]],
)
def test_labels_do_not_overlap(letters, columns):
    rates = 1 + 9 * np.eye(len(letters))
    model = copolymer.one_step(rates, template_letters=letters, copy_letters=letters)
    figure, axes = new_figure(1, columns)
    ax = plot_spectrum(analytic.solve(model, letters), ax=axes[0, 0])
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
    assert len(boxes) >= min(len(letters) * (len(letters) - 1), 20)
    assert all(left.x1 < right.x0 for left, right in pairwise(boxes))
