"""Runs someone else's simulator, and makes the cases to run it on.

It may import the verdict and the readers. It judges nothing itself.
"""
