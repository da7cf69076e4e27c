"""The options, the plan of runs, and the one way from findings to a verdict.

It may import `validation.checks`. It knows no kind of evidence, and not how a verdict is shown.
"""
