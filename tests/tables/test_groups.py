"""The fast ways to group rows agree with pandas and NumPy."""

import numpy as np
import pandas as pd
import pytest

from rsel.tables.files.groups import factorize, first_rows


@pytest.mark.parametrize("levels", [1, 7, 5000, 100_000])
@pytest.mark.parametrize("late", [None, 0, 200_000])
def test_groups_are_numbered_by_their_first_rows_however_late(levels, late):
    values = np.random.default_rng(1).integers(1, levels + 1, 30_000)
    if late is not None:
        values[-1] = late

    groups = factorize(values)

    assert groups.tolist() == pd.factorize(values)[0].tolist()
    assert first_rows(groups).tolist() == np.unique(groups, return_index=True)[1].tolist()
