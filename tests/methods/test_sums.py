"""The sums that are taken a cacheful at a time, beside the whole matrices and naive loops."""

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import BSpline

from plotnine_vw.arrays import PASS_ROWS, extent
from plotnine_vw.gam.effects import absorbed_leverage
from plotnine_vw.gam.terms.term import CellColumns
from plotnine_vw.inference.observations import Factor

ROWS = 3 * PASS_ROWS + 7


def test_banded_columns_give_the_sums_of_the_whole_matrix():
    rng = np.random.default_rng(0)
    knots = np.pad(np.linspace(0, 1, 12), 3, mode="edge")
    values = BSpline.design_matrix(np.linspace(0, 1, 5000), knots, 3).toarray()
    values[1000:2500] = 0  # as off a term's own side of a cutoff
    unit, cell, weight = rng.integers(9, size=ROWS), rng.integers(5000, size=ROWS), rng.random(ROWS)
    columns, whole, root = (
        CellColumns(values, Factor(cell, 5000)),
        values[cell],
        rng.random((5, 14)),
    )
    np.testing.assert_allclose(columns.cross(columns, weight), whole.T * weight @ whole)
    np.testing.assert_allclose(columns.leverage(root), ((whole @ root.T) ** 2).sum(axis=1))
    wanted = [weight[unit == one] @ whole[unit == one] for one in range(9)]
    np.testing.assert_allclose(columns.sums(Factor(unit, 9), weight), wanted)


@pytest.mark.parametrize("row", [5, PASS_ROWS, ROWS - 1])
def test_one_row_anywhere_shows_that_levels_are_not_nested(row):
    level = np.random.default_rng(0).integers(100, size=ROWS)
    owner = level // 10
    assert (Factor(level, 100).within(Factor(owner, 10)) == np.arange(100) // 10).all()
    owner[row] = (owner[row] + 1) % 10
    assert Factor(level, 100).within(Factor(owner, 10)) is None


@pytest.mark.parametrize("levels", [12, 400], ids=["full", "sparse"])
def test_a_clusters_leverage_is_its_mean_share_of_the_levels_that_it_shares(levels):
    rng = np.random.default_rng(1)
    cluster, level = rng.integers(20, size=900), rng.integers(1, levels, size=900)
    level[np.flatnonzero(cluster == 3)[:9]] = 0
    rows = pd.DataFrame({"cluster": cluster, "level": level, "w": rng.random(900)})
    share = rows.groupby(["cluster", "level"]).w.transform("sum")
    share /= rows.groupby("level").w.transform("sum")
    share *= rows.groupby("level").cluster.transform("nunique") > 1
    wanted = np.bincount(cluster, rows.w * share) / np.bincount(cluster, rows.w)
    found = absorbed_leverage([Factor(level, levels)], rows.w.to_numpy(), Factor(cluster, 20))
    np.testing.assert_allclose(found, wanted)


def test_the_extent_is_that_of_all_the_rows():
    values = np.zeros(ROWS)
    values[[0, -1]] = 2, -3
    assert extent(values) == (-3, 2)
