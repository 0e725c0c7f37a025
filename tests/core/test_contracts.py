"""The types that the core is built from."""

import numpy as np
import pytest
from plotnine_vw.core.inference.cells import Resolution
from samples import wave

from plotnine_vw.core.data.problem import Caller
from plotnine_vw.core.data.sample import Sample
from plotnine_vw.core.fit import prepare_fit
from plotnine_vw.core.inference.unit_sums import UnitSums
from plotnine_vw.core.inference.units import Clusters
from plotnine_vw.core.models.bases.bspline import SplineBasis
from plotnine_vw.core.models.bases.formula import FormulaBasis
from plotnine_vw.core.options.settings import Settings


def problem_of(data, **parameters):
    columns = {"weight": data.w.to_numpy(), "cluster": data.unit.to_numpy(np.uint64)}
    rows = Sample(data.x.to_numpy(), data.y.to_numpy(), columns)
    options = {"discrete": False, "root_seed": 0, "caller": Caller(), "warn": pytest.fail}
    return prepare_fit(rows, Settings(parameters), **options).problem


@pytest.mark.parametrize("derivative", [0, 1, 2])
def test_a_basis_gives_the_derivatives_of_a_cubic(derivative):
    problem = problem_of(wave().assign(x=lambda d: 5 * d.x), formula="y ~ x + I(x**2) + I(x**3)")
    cubic, x = np.polynomial.Polynomial([1, -2, 3, 0.5]), np.linspace(0.2, 4.8, 30)
    for basis in (SplineBasis(problem, 9), FormulaBasis(problem)):
        beta = np.linalg.lstsq(basis.design(x), cubic(x), rcond=None)[0]
        found = basis.design(x, derivative) @ beta
        np.testing.assert_allclose(found, cubic.deriv(derivative)(x), atol=1e-5)


def test_a_splines_penalty_leaves_its_null_space_free():
    basis = SplineBasis(problem_of(wave()), 12)
    assert basis.size - np.linalg.matrix_rank(basis.penalty, hermitian=True) == basis.null_space
    x = np.linspace(*basis.span, 50)
    line, bend = np.linalg.lstsq(basis.design(x), np.column_stack([x, x * x]), rcond=None)[0].T
    assert abs(line @ basis.penalty @ line) < 1e-9 * (bend @ basis.penalty @ bend)


@pytest.mark.parametrize(("rows", "tolerance"), [(300, 1e-9), (50_000, 0.02)])
def test_units_scores_from_sums_per_bin_equal_sums_over_rows(rows, tolerance):
    problem = problem_of(wave(rows))
    sample, x, basis = problem.sample, problem.bins.x, SplineBasis(problem, 8)

    def fit(x):
        return 3 + np.sin(2 * np.pi * x)

    sums = UnitSums(problem, Clusters(problem, problem.clusterings[0]), fit(x) + 0.1, Resolution())
    by_row = basis.design(sample.x) * (sample.weight * (sample.y - fit(sample.x)))[:, None]
    expected = np.array([by_row[sample.cluster == unit].sum(axis=0) for unit in range(25)])
    found = sums.scores(fit(x), basis.design(x))
    assert np.abs(found - expected).max() < tolerance * np.abs(expected).max()
