"""A table of measurements is read rightly, or refused."""

import io

import pytest

from copolymer import InputError
from validation.fitting.measurements import read_measurements
from validation.fitting.workflow import fit


def read(model, text, columns=None):
    return read_measurements(io.StringIO(text), model, columns)


def test_empty_cells_and_unused_columns(enzyme):
    text = "date,ntp (µM),Velocity,velocity_se,error (%)\nMay,10,2,0.5,\nMay,,3,,4\nJune,10,4,1,\n"
    data = read(enzyme[0], text + "June,20,,,\n")
    assert data.settings == [{"NTP": 10}, {}]
    assert data.cells[["row", "setting", "quantity", "measured"]].to_numpy().tolist() == [
        [2, 0, "velocity", 2],
        [3, 1, "velocity", 3],
        [3, 1, "error", 0.04],
        [4, 0, "velocity", 4],
    ]
    assert data.cells["se"].fillna(0).tolist() == [0.5, 1, 0, 1]
    assert data.unused == ("date",)
    notes = " ".join(data.notes)
    assert all(words in notes for words in ("no measurement", "NTP is empty", "largest given, 1"))


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("K_d,velocity\n5,2\n", None),
        ("k_d;velocity\n5,0;2,0\n", None),
        ("Kd,speed\n5,2\n", "K_d=Kd,velocity=speed"),
        ("Kd,speed\n5,2\n", {"K_d": "Kd", "velocity": "speed"}),
        ("5,9,2\n", "K_d,_,velocity"),
        ("K_d,NTP,velocity\n5,9,2\n", "K_d,_,velocity"),
        ("K_d,NTP,GTP,velocity\n5,9,9,2\n", "_=NTP,_=GTP"),
        ("K_d,velocity,v\n5,9,2\n", "velocity=v"),
    ],
)
def test_ways_to_name_columns(enzyme, text, columns):
    data = read(enzyme[0], text, columns)
    assert (data.settings, data.cells["measured"].tolist()) == ([{"K_d": 5}], [2])


def test_entries_and_names_that_differ_by_case(plain):
    model = plain[0].replace(parameters={"K": 1, "k": 2})
    data = read(model, "dg_pair[0][1],dg_pair[:][0] (kT),K,x,time\n1,2,3,4,5\n", "k=x")
    assert data.settings == [{"dg_pair[0][1]": 1, "dg_pair[:][0]": 2, "K": 3, "k": 4}]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("NTP,velocty\n1,2\n", "If it is velocity"),
        ("NTP_uM,velocity\n1,2\n", "--columns NTP=NTP_uM"),
        ("Kd,velocity\n1,2\n", "If it is K_d"),
        ("velocity,velocity_sd\n1,2\n", "If it is velocity_se"),
        ("velocity,velocity_err\n1,2\n", "If it is velocity_se"),
        ("length,velocity\n1,2\n", "one template"),
        ("NTP,speed\n1,2\n", "Use any of: velocity"),
        ("NTP,velocity\n1,\n", "no value under velocity"),
        ("NTP,velocity\n1,fast\n", "line 2"),
        ("NTP,velocity\n1,2\n-1,2\n", "line 3"),
        ("NTP,velocity,Velocity\n1,2,3\n", "two columns"),
        ("velocity,velocity_se\n1,0\n", "no standard error"),
        ("velocity,time_se\n1,1\n", "but no time"),
        ("time,finished\n1,0.5\n", "--columns at=time"),
        ("at,finished\n,0.5\n", "no time for finished"),
        ("at,finished\n1,50\n", "no share"),
        ("at,velocity\n1,2\n", "only finished and mean_length"),
        ("error (%),error_se\n1,0.1\n", "different scales"),
        ("velocity (x1000)\n1\n", "says more"),
        ("free_energy\n1\n", "free_energy is inf"),
    ],
)
def test_refusals(enzyme, text, message):
    with pytest.raises(InputError, match=message):
        fit(*enzyme, io.StringIO(text), "k_cat")
