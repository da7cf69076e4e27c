"""Checks of theory against simulation, reports, plots, sweeps and the command line."""

import lazy_loader

# The names are listed in __init__.pyi. Loading them on first use keeps the command line quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
