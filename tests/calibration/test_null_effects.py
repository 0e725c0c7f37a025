"""No effect in, none out. The benchmark has the coverages, from many more samples."""

import numpy as np
import pytest
from comparisons import COMPARISONS
from samples import misfit

pytestmark = pytest.mark.slow


@misfit
@pytest.mark.parametrize("name", COMPARISONS)
def test_a_null_effect_is_covered_on_either_side_of_each_threshold(name):
    comparison, sizes = COMPARISONS[name]
    widths, distances = [], []
    for n in sizes:
        samples = 2 if n > 5000 else 4
        found = [comparison(np.random.default_rng([i, len(name)]), n) for i in range(samples)]
        while len(sizes) * np.size(found) < 24:  # a handful of numbers would fail by chance
            found.append(comparison(np.random.default_rng([len(found), len(name)]), n))
        lower, upper = np.array([np.reshape(one, (2, -1)) for one in found]).swapaxes(0, 1)
        distances += [*np.ravel(1.96 * (lower + upper) / (upper - lower))]
        widths.append(np.median(upper - lower))
    # In standard errors. The band must be neither too narrow nor far too wide.
    assert 0.4 < np.sqrt(np.mean(np.square(distances))) < 1.4
    for i in np.flatnonzero(np.diff(sizes) == 1):
        assert widths[i + 1] == pytest.approx(widths[i], rel=0.25)
