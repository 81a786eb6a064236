"""A built-in model's exact means. Costly ones are solved in chunks and kept."""

from functools import cached_property
from pathlib import Path

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.base.files import replacing
from rsel.jobs.layout import Span
from rsel.models.base import Model, is_complete


def solve(model: Model, span: Span, path: Path) -> None:
    """Write the means of the designs in `span`, or of the best known if there are too many."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    from rsel.jobs.stage_files import METADATA

    designs = np.arange(*span)
    designs = (
        designs[model.twins(designs) == designs]
        if is_complete(model)
        else np.array([model.best_known()])
    )
    table = pa.table({"design": designs, "mean": model.means(designs)}, metadata=METADATA)
    with replacing(path) as scratch:
        pq.write_table(table, scratch, write_page_checksum=True)


class ExactMeans:
    """Exact means, with signs set so that smallest is best; `files` are those of `solve`."""

    def __init__(self, model: Model, files: list[Path]) -> None:
        from rsel.jobs.stage_files import readable

        self._model, self._sign = model, 1 if model.goal == "min" else -1
        self.is_complete = is_complete(model)
        self._means = np.full(model.size, np.nan)
        for path in files:
            with readable(path) as file:
                table = file.read(use_threads=False)
            self._means[table["design"].to_numpy()] = self._sign * table["mean"].to_numpy()
        if self.is_complete:
            designs = np.arange(model.size)
            self._means = (
                self._means[model.twins(designs)] if files else self._sign * model.means(designs)
            )
        self.best = int(np.nanargmin(self._means))

    def means(self, designs: Ints) -> Floats:
        if not self.is_complete and len(new := np.unique(designs[np.isnan(self._means[designs])])):
            self._means[new] = self._sign * self._model.means(new)
        return self._means[designs]

    @cached_property
    def round_off(self) -> float:
        return float(np.nanmax(np.abs(self._means))) * (1e-9 if self._model.solved else 1e-15)
