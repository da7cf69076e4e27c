"""Plots. Each takes an optional matplotlib Axes, and returns the one it drew on."""
