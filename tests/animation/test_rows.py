import pandas as pd
import polars
import pytest
from samples import paired

from plotnine_vw import resample_rows

DATA = paired()


def test_draws_are_rows_picked_with_replacement():
    rows = resample_rows(DATA, 500)
    assert rows.groupby("draw").size().to_dict() == dict.fromkeys(range(500), len(DATA))
    assert len(rows.drop(columns="draw").drop_duplicates()) == len(DATA)
    assert rows.groupby("draw").y.mean().std() == pytest.approx(DATA.y.sem(), rel=0.1)


def test_by_keeps_each_groups_size():
    sizes = resample_rows(DATA[:80], 20, by="arm").groupby(["draw", "arm"]).size().unstack()
    assert (sizes == [60, 20]).all(axis=None)


@pytest.mark.parametrize("by", [None, "arm"])
def test_a_cluster_is_picked_whole(by):
    rows = resample_rows(DATA, 20, by=by, cluster="subject")
    times = rows.groupby(["draw", "subject", "arm"]).size().unstack()
    assert times.control.equals(times.treated)
    assert times.control.max() > 2


def test_only_the_rows_and_the_seed_matter():
    before = DATA.copy()
    first = resample_rows(DATA, 3)
    pd.testing.assert_frame_equal(resample_rows(DATA.sample(frac=1), 3), first)
    assert resample_rows(polars.from_pandas(DATA), 3).y.equals(first.y)
    assert not resample_rows(DATA, 3, random_state=1).equals(first)
    assert DATA.equals(before)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_draws": 0}, "n_draws=0"),
        ({"by": "arms"}, "did you mean 'arm'"),
        ({"df": DATA.assign(draw=1)}, "already has a column"),
        ({"df": pd.concat([DATA] * 10), "n_draws": 100_000}, "limit of 50,000,000"),
        ({"df": [1, 2]}, "Pass a data frame"),
    ],
)
def test_wrong_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        resample_rows(**{"df": DATA, "n_draws": 5} | options)
