"""Distributions in time: the passes at complex killing rates, and the way back from them.

It may import `analytic.solver`.
"""
