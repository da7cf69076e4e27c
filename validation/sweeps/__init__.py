"""Solves, simulates or validates a model at every point of a grid. Start with `run_sweep.py`."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from validation.sweeps.run_sweep import sweep as sweep

# The options of a validation that a sweep takes too. `--help` reads them, so `sweep` loads late.
OF_SWEEPS = (
    *("runs", "seed", "engine", "alpha", "budget", "region", "tolerance", "max_runs", "require"),
    *("threads", "scheduler", "progress"),
)

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submod_attrs={"run_sweep": ["sweep"]})
