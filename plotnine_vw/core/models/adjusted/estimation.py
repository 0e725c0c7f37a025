"""
Fitting the curve, the controls and the effects jointly, by penalised IRLS.

As in `penalised.py`, λ and the scale by which it is chosen are updated by turns.
"""

from __future__ import annotations

import numpy as np

from ...data.problem import Problem
from ...inference.units import choose_block_length
from ...summary import Summary
from ..algebra import symmetric_inverse
from ..bases.basis import Basis
from ..families import Family
from ..gaps import gaps_of
from ..regression import Smoothing
from .design import Rows
from .irls import Irls
from .model import AdjustedModel
from .uncertainty import Uncertainty

# These are empirical: the rounds of the scale, and the change in it that is worth another.
_ROUNDS, _SETTLED = 3, 0.1


def fit_jointly(
    problem: Problem, rows: Rows, basis: Basis, family: Family, name: str, adjust: float
) -> AdjustedModel:
    """The model, called `name` in captions."""
    irls = Irls(problem, rows, basis, family)
    scale = irls.least_scale
    fit = irls.solve(irls.start, scale)
    length = choose_block_length(irls.residuals(fit), lambda: np.zeros(len(problem.bins)))
    if fit.system is not None and length is not None:
        fit = irls.solve(fit, penalty=irls.series_penalty(fit))
        length = choose_block_length(irls.residuals(fit), lambda: np.zeros(len(problem.bins)))
    uncertainty = Uncertainty(irls, length)
    smoothing = gaps = None
    if basis.penalty is not None:
        for _ in range(_ROUNDS):
            last, scale = scale, uncertainty.scale(fit)
            if scale is None or (last and abs(np.log(scale / last)) < _SETTLED):
                break
            fit = irls.solve(fit, scale)
        assert fit.system is not None and fit.choice is not None
        ratio, usage = fit.choice.low_ratio, fit.system.usage(fit.choice.lam * min(adjust, 1) ** 4)
        if adjust != 1:
            fit = irls.solve(fit, penalty=fit.penalty * adjust**4)
        smoothing = Smoothing(fit.penalty, scale or irls.pearson(fit), ratio, usage)
        covariance = smoothing.scale * symmetric_inverse(fit.design.regular_gram + fit.penalty)
        own = slice(basis.size)
        gaps = gaps_of(problem, basis, fit.coefficients[own], covariance[own, own])
    average, errors = uncertainty.errors(fit, smoothing)
    edf = None if smoothing is None else irls.edf(fit)
    return AdjustedModel(
        problem=problem,
        fit_summary=Summary(name, edf=edf, warnings=irls.warnings),
        bounds=family.bounds,
        basis=basis,
        coefficients=fit.coefficients,
        average=average,
        errors=errors,
        residuals=irls.residuals(fit),
        length=length,
        smoothing=smoothing,
        gaps=gaps,
    )
