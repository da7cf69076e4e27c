# FORWARDER
from validation.verdict.judgement import Judgement
from validation.verdict.options import Options


def judge(observed, expected, alpha):
    from validation.evidence.own_runs import OwnRuns

    return Judgement.on(OwnRuns(Options(alpha=alpha, suspects=False), expected, observed))
