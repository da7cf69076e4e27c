"""Opens stored ensembles and trajectories."""

from copolymer.files import PathLike
from gillespie import parquet
from gillespie.ensemble import Ensemble, stored_ensemble
from gillespie.trajectory import Trajectory, stored_trajectory


def load(path: PathLike) -> Ensemble | Trajectory:
    """Read back, whole, what `save` or `replay(out=...)` wrote as Parquet."""
    with parquet.reading(path) as file:
        footer, arrays = parquet.footer_of(file)
        table = file.read().to_pandas()
        if footer["kind"] == "ensemble":
            return stored_ensemble(table, footer, arrays)
        return stored_trajectory(table, footer, arrays)
