"""The types that the core is built from."""

import numpy as np
import pytest
from samples import wave

from plotnine_vw.data.sample import Sample
from plotnine_vw.estimation import prepare_fit
from plotnine_vw.gam.design import Design
from plotnine_vw.gam.equations import FitEquations
from plotnine_vw.gam.fit_gam import penalised_irls
from plotnine_vw.gam.likelihoods.likelihood import GAUSSIAN
from plotnine_vw.gam.terms.spline import SplineBasis
from plotnine_vw.gam.terms.term import Terms
from plotnine_vw.inference.clusters import Clustered
from plotnine_vw.inference.multipliers import Bootstrap
from plotnine_vw.inference.observations import BinObservations, Observations
from plotnine_vw.options.settings import Settings


def problem_of(data, **parameters):
    columns = {"weight": data.w.to_numpy(), "cluster": data.unit.to_numpy(np.uint64)}
    rows = Sample(data.x.to_numpy(), data.y.to_numpy(), columns)
    options = {"discrete": False, "root_seed": 0, "warn": pytest.fail}
    return prepare_fit(rows, Settings(parameters), **options).problem


def test_a_splines_penalty_leaves_its_null_space_free():
    basis = SplineBasis(problem_of(wave()), 12)
    assert basis.size - np.linalg.matrix_rank(basis.penalty, hermitian=True) == basis.null_space
    x = np.linspace(*basis.span, 50)
    line, bend = np.linalg.lstsq(basis.columns(x), np.column_stack([x, x * x]), rcond=None)[0].T
    assert abs(line @ basis.penalty @ line) < 1e-9 * (bend @ basis.penalty @ bend)


@pytest.mark.parametrize(("rows", "tolerance"), [(300, 1e-9), (50_000, 0.03)])
@pytest.mark.parametrize("form", [BinObservations, Observations])
def test_either_form_gives_the_scores_of_a_loop_over_rows(form, rows, tolerance):
    problem = problem_of(wave(rows))
    sample, basis = problem.sample, SplineBasis(problem, 8)
    clusters = Clustered(problem, Bootstrap())
    fit = penalised_irls(Design(form(problem), Terms(problem, [basis])), GAUSSIAN, clusters)
    columns = basis.columns(sample.x)
    weight = sample.weight * fit.linear.precision[problem.bins.bin_of_row]
    by_row = (
        columns * (weight * (sample.y - fit.linear.offset - columns @ fit.coefficients))[:, None]
    )
    labels = sample.columns["cluster"]
    expected = np.array([by_row[labels == unit].sum(0) for unit in range(25)]) @ fit.root.T
    found = FitEquations(fit).scores(clusters.units[0])
    assert np.linalg.norm(found - expected) < tolerance * np.linalg.norm(expected)
