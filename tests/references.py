"""
What other estimators achieve on the very samples that `simulate` fits. None uses the package.

A bound on an error or a score is a round multiple of one of these, so a better method passes it.
"""

import numpy as np
from processes import Outcome, judging_points, measures, seeded_samples
from scipy.interpolate import BSpline
from skmisc.loess import loess as clevelands_loess
from statsmodels.regression.linear_model import OLS

PENALTIES = np.geomspace(1e-4, 1e6, 31)


def _penalised_splines(x, y, weight, grid, pieces):
    """(penalties, points): the cubic P-splines of Eilers and Marx (1996)."""
    low, high = min(x.min(), grid.min()), max(x.max(), grid.max())
    knots = low + (high - low) * np.arange(-3, pieces + 4) / pieces
    basis = BSpline(knots, np.eye(pieces + 3), 3)
    design, bends = basis(x), np.diff(np.eye(pieces + 3), 2, axis=0)
    weighted = design.T * weight
    systems = weighted @ design + PENALTIES[:, None, None] * (bends.T @ bends)
    return np.linalg.solve(systems, (weighted @ y)[None, :, None])[..., 0] @ basis(grid).T


def oracle(process, n, samples=40, near=None, pieces=20, scale=np.asarray):
    """
    A plain spline that is told the truth, and so how much to smooth and how wide a band to draw.

    It takes the one penalty with the least error over all samples. At each point, its band is as
    wide as covers 95% of them. It takes the noise for even, and bends as readily everywhere
    along `scale(x)`.
    """
    errors = []
    for columns, mean in seeded_samples(process, n, samples):
        grid = judging_points(columns["x"], near)
        x, y, weight = scale(columns["x"]), columns["y"], columns.get("weight", 1)
        errors.append(_penalised_splines(x, y, weight, scale(grid), pieces) - mean(grid))
    best = np.array(errors)[:, np.square(errors).mean(axis=(0, 2)).argmin()]
    half = np.quantile(np.abs(best), 0.95, axis=0)
    return Outcome(*measures(best, best - half, best + half, 0))


def _judged(band, process, n, samples, near):
    found = []
    for columns, mean in seeded_samples(process, n, samples):
        grid = judging_points(columns["x"], near)
        found.append(measures(*band(columns["x"], columns["y"], grid), mean(grid)))
    return Outcome(*np.mean(found, axis=0))


def loess(process, n, samples=40, near=None, span=0.75):
    """Cleveland's loess with its own band, as `geom_smooth` draws it."""

    def band(x, y, grid):
        model = clevelands_loess(x, y, span=span, surface="direct")
        model.fit()
        prediction = model.predict(grid, stderror=True)
        limits = prediction.confidence()
        return np.array([limits.fit, limits.lower, limits.upper])

    return _judged(band, process, n, samples, near)


def least_squares(process, n, samples=40, near=None):
    """A line with Student's band, which is exact if the truth is a line with even, normal noise."""

    def band(x, y, grid):
        prediction = OLS(y, np.vander(x, 2)).fit().get_prediction(np.vander(grid, 2))
        return prediction.predicted_mean, *prediction.conf_int().T

    return _judged(band, process, n, samples, near)
