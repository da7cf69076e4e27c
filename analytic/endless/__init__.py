"""The limit of a template without end. Start with `limit.py`.

It may import the rest of `analytic`.
"""
