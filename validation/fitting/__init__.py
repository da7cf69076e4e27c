"""Least squares, for suspects and for measurements alike."""
