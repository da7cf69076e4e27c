"""The theory: coarse-graining, the iterations along the template, moments and information."""

import lazy_loader

from copolymer_launch import shadowing as _shadowing

_shadowing.require("copolymer")

# The names are listed in __init__.pyi. Loading them on first use keeps start-up short.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
