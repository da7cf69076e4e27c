import numpy as np
import pandas as pd
import pytest

import copolymer

ENZYME = """\
# My enzyme.
[parameters]
NTP = 100          # in µM
k_cat = { value = 10, min = 0.1, max = 1000 }   # a guess
K_d = 300          # another
k_bind = 1e9

[model]
mechanism = "custom"
template_letters = "A"
copy_letters = "U"
primer = 1
k_release = 1e15

[[model.steps]]
name = "bind"
source = "start"
target = "bound"
forward = "k_bind * NTP"
backward = "k_bind * K_d"

[[model.steps]]
name = "join"      # for good
source = "bound"
target = "end"
forward = "k_cat"

[template]
sequence = "AAAAA"
"""


@pytest.fixture
def enzyme_file(tmp_path):
    """Its velocity is k_cat NTP / (NTP + K_d + k_cat / k_bind)."""
    (tmp_path / "enzyme.toml").write_text(ENZYME, encoding="utf-8")
    return tmp_path / "enzyme.toml"


@pytest.fixture
def enzyme(enzyme_file):
    return copolymer.load(enzyme_file)


@pytest.fixture
def velocities():
    """Measured at k_cat = 25 and K_d = 100, with some noise."""
    ntp = np.array([10, 30, 100, 300, 1000.0])
    noise = np.array([0.3, -0.4, 0.5, -0.6, 0.2])
    return pd.DataFrame(
        {"NTP": ntp, "velocity": 25 * ntp / (ntp + 100) + noise, "velocity_se": 0.5}
    )
