import dataclasses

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
