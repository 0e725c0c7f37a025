"""How much to penalise: restricted maximum likelihood (REML), averaged over λ."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from ..arrays import Floats
from .bases.basis import Basis
from .penalised_least_squares import STIFFEST, DemmlerReinsch, NormalEquations

# The longest that a bend is expected to last, as a share of x's range. Empirical.
_LONGEST_BEND = 0.5
# λ is plausibly as low as this quantile of its posterior. Empirical.
_LOW_QUANTILE = 0.15
# The lag-one correlations that a time series may have.
_CORRELATIONS = (0, 0.3, 0.55, 0.72, 0.84, 0.92, 0.97, 0.99)


class LambdaChoice(NamedTuple):
    """What the data say of λ."""

    lam: float
    low_ratio: float = 1.0  # a plausibly low λ, as a share of `lam`
    log_evidence: float = 0.0  # the marginal likelihood of the penalty's shape


def choose_penalty(
    equations: NormalEquations, basis: Basis, scale: float | None
) -> tuple[DemmlerReinsch, LambdaChoice]:
    """The penalty's shape and its λ, given the noise's `scale` or else estimating it."""
    system = plain_system(equations, basis)
    lack_of_fit = system.lack_of_fit if scale is None else 0.0
    choice = choose_lambda(system, scale, lack_of_fit)
    lower, higher = basis.penalty, basis.higher_penalty
    if lower is None or higher is None:
        return system, choice

    def with_bends_of(length: float) -> tuple[DemmlerReinsch, LambdaChoice]:
        mixed = DemmlerReinsch(equations, lower + length**2 * higher, basis.null_space)
        return mixed, choose_lambda(mixed, scale, lack_of_fit)

    sweeping = with_bends_of(_LONGEST_BEND)[1]
    return with_bends_of(bend_length(sweeping.log_evidence - choice.log_evidence))


def plain_system(equations: NormalEquations, basis: Basis) -> DemmlerReinsch:
    """The equations under the basis's own penalty alone."""
    assert basis.penalty is not None
    return DemmlerReinsch(equations, basis.penalty, basis.null_space)


def bend_length(log_bayes_factor: float) -> float:
    """
    ℓ in the penalty ∫f″² + ℓ²∫f‴²: the longest, times its posterior probability⁴. Empirical.

    A long ℓ suits sweeping curves, and 0 suits sharp features. It grows with the evidence,
    without a jump that rounding could tip.
    """
    return _LONGEST_BEND * special.expit(log_bayes_factor) ** 4


def choose_lambda(system: DemmlerReinsch, scale: float | None, lack_of_fit: float) -> LambdaChoice:
    """λ from its posterior on a grid."""
    if not len(system.penalised):
        return LambdaChoice(STIFFEST)
    candidates, j = system.candidates(), system.penalised
    # (candidates, directions): the share that the fit keeps, and the rest.
    odds = np.multiply.outer(candidates, system.roughness[j] / system.information[j])
    kept = 1 / (1 + odds)
    lost = odds * kept
    deviance = _restricted_deviance(system, lost, scale, lack_of_fit)

    prior = lambda_prior(kept, lost)
    posterior = np.exp((deviance.min() - deviance) / 2) * prior / prior.sum()
    log_evidence = float(np.log(posterior.sum()) - deviance.min() / 2)
    logs, posterior = np.log(candidates), posterior / posterior.sum()
    centre = average_log_lambda(logs, posterior)
    low = np.interp(_LOW_QUANTILE, np.cumsum(posterior) - posterior / 2, logs)
    return LambdaChoice(np.exp(centre), min(np.exp(low - centre), 1), log_evidence)


def _restricted_deviance(
    system: DemmlerReinsch, lost: Floats, scale: float | None, lack_of_fit: float
) -> Floats:
    """
    −2 log of the restricted likelihood for each λ, up to a constant.

    With D the penalised sum of squares, that is D/φ − Σ log(lost). If φ is unknown it is
    profiled out, and (n − null space)·log D takes the place of D/φ.
    """
    data, j = system.equations, system.penalised
    squares = lost @ (system.right_side[j] ** 2 / system.information[j])
    floor = 1e-24 * (system.right_side @ system.right_side) + 1e-300  # for an exact fit
    if scale is None:
        fit = (data.n - system.null_space) * np.log(squares + lack_of_fit + data.within_ss + floor)
    else:
        fit = squares / max(scale, floor)
    return fit - np.einsum("ij->i", np.log(lost))


def lambda_prior(kept: Floats, lost: Floats) -> Floats:
    """
    A prior on log λ that is flat in log(1 + the edf beyond the null space). Empirical.

    Without it the choice is often a straight line, whose band denies any chance of a bend.
    """
    return np.einsum("ij,ij->i", kept, lost) / (1 + np.einsum("ij->i", kept))


def average_log_lambda(logs: Floats, posterior: Floats) -> float:
    """
    The posterior mean of log λ, where plain REML takes the mode. Empirical.

    The posterior often has one mode at a line and one at a curve, between which a fit would jump.
    """
    return float(posterior @ logs)


def edf_of_series(equations: NormalEquations, basis: Basis) -> float:
    """
    The edf that REML gives if the bins' errors are AR(1), with ρ estimated too (Wang 1998).

    A time series starts from it. A fit that ignored the dependence would swallow the evidence
    for it, and one that is too stiff would take the missed signal for dependence.
    """
    root = np.sqrt(equations.weight)[:, None]
    rows = root * np.column_stack([equations.design, equations.y])
    deviances, edfs = [], []
    for rho in _CORRELATIONS:
        white = np.vstack([np.sqrt(1 - rho**2) * rows[:1], rows[1:] - rho * rows[:-1]])
        whitened = NormalEquations(white[:, :-1], np.ones(len(white)), white[:, -1], n=len(white))
        system = plain_system(whitened, basis)
        choice = choose_lambda(system, None, system.lack_of_fit)
        # log|XᵀWX| on the penalty's null space, whose directions have unit information.
        triangle = np.linalg.qr(system.directions[:, : basis.null_space], mode="r")
        null_term = -2 * np.log(np.abs(np.diag(triangle))).sum()
        deviances.append(null_term - 2 * choice.log_evidence - np.log(1 - rho**2))
        edfs.append(system.shrinkage(choice.lam).sum())
    return float(np.average(edfs, weights=np.exp((min(deviances) - np.array(deviances)) / 2)))
