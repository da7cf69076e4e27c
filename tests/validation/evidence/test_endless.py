import dataclasses

import numpy as np
import pytest

import copolymer
import validation
from validation.verdict.decision import decide

MODEL = copolymer.stc([[2, 0], [0, 1]], 1)
DRAWN = copolymer.Template.random(10, seed=1)
NTC = copolymer.ntc([[1, 0], [0, 3]], -1.7)


def judged(model=MODEL, template=DRAWN, runs=30, **options):
    return validation.validate(model, template, runs, 1, long=True, threads=1, **options)


@pytest.mark.parametrize("template", [DRAWN, "12212"])
def test_the_limit_fits_simulation_and_a_wrong_one_does_not(template):
    report = judged(template=template)
    assert [check.verdict for check in report.checks] == ["agree"] * 3
    limit = report.evidence.limit
    assert report.to_dict()["long"] == limit.to_dict()
    for name in "error", "time", "visits":
        wrong = dataclasses.replace(limit, **{name: 1.1 * getattr(limit, name)})
        decision = decide(dataclasses.replace(report.evidence, limit=wrong))
        assert decision.verdict == "disagree" and f"endless {name}" in decision.sentences[0]


def test_a_time_with_a_heavy_tail_is_not_passed():
    report = judged(NTC, require="time")
    assert [check.verdict for check in report.checks] == ["agree", "skipped", "skipped"]
    assert report.verdict == "inconclusive"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"model": MODEL.replace(dg_backbone=-1)}, "does not grow"),
        ({"runs": 3}, "at least 30 runs"),
        ({"budget": 100}, "On stretch 1"),
        ({"tolerance": "0.5%"}, "cannot tell"),
    ],
)
def test_what_cannot_be_judged_is_inconclusive(options, words):
    report = judged(**options)
    assert report.verdict == "inconclusive" and words in repr(report)


def test_a_mean_that_rests_on_rare_stalls_is_not_tested():
    forward = np.ones((2, 2, 2, 2)) * np.where(np.eye(2), 1, 1e-7)
    forward *= np.where(np.eye(2), 1, 1e-7)[..., np.newaxis, np.newaxis]
    report = judged(copolymer.one_step(forward))
    assert report.evidence.limit.time == pytest.approx(2, rel=1e-5)
    assert [check.verdict for check in report.checks] == ["skipped"] * 3
    assert report.verdict == "inconclusive"


def test_a_rare_letter_leaves_the_limit_untested():
    report = judged(template=copolymer.Template.random(10, [0.9995, 0.0005], seed=1))
    assert report.verdict == "inconclusive"


def test_a_precision_is_met_or_the_verdict_is_open():
    report = judged(runs=None, precision="1.5%")
    assert report.verdict == "agree" and max(report.evidence.findings.detectable.values()) < 0.015
    assert "less precision" in repr(judged(runs=None, precision="0.01%"))
