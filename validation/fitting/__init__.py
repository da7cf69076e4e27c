"""Least squares, for suspects and for measurements alike.

`workflow.py` takes a table of measurements through the other modules to a `Fit`. Only
`least_squares.py` serves the suspects too, so nothing is imported here.
"""
