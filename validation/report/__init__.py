"""Shows a verdict: as text, JSON, JUnit XML and a page.

It may import the evidence, the verdict and `validation.drawing`.
"""
