"""The errors of a model's coefficients, and what they do to a curve."""

from __future__ import annotations

from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from ..arrays import Floats
from ..curves.questions import wald_p_value
from ..curves.reader import COARSE_STEP, FINE_STEP, Read, Reader
from ..curves.record import Draws, Provenance, Record, Root
from ..curves.results import NormalErrors, normal_errors
from ..gam.likelihoods.links import IDENTITY, LOG, LOGIT, Link
from ..inference.draws import student_stretch
from ..inference.multipliers import root_seed
from ..options import errors
from ..options.errors import FitWarning
from .population import AveragedRows
from .prediction import Prediction
from .user_model import Notify, UserModel

# Empirical: how far rounding may take an eigenvalue of a correlation matrix below 0, and how far
# the draws' variance may be from the delta method's, as a share of the latter's largest.
_ROUNDING = 1e-6
_MISMATCH = 0.05


class ModelErrors:
    """One set of errors, which all of a model's curves over some rows share."""

    def __init__(
        self, model: UserModel, rows: AveragedRows, n_boot: int, random_state: Any, warn: Notify
    ) -> None:
        errors.check_seed("random_state", random_state)
        seed = root_seed(random_state)
        self.covariance = _semidefinite(model.covariance, warn)
        self.coefficients = normal_errors(model.coefficients, self.covariance, n_boot, seed)
        self.stretch = np.ones((n_boot, 1))
        if np.isfinite(model.df):
            self.stretch = student_stretch(self.coefficients.seed, n_boot, model.df)
        self.height = None  # a standard normal error of the absorbed effects' mean over the rows
        if rows.twin is not None:
            marks = np.append(model.coefficients, np.bincount(rows.twin, rows.weight))
            self.height = normal_errors(marks, np.ones((1, 1)), n_boot, seed)

    def parts(self, gradient: Floats, height: float) -> list[tuple[NormalErrors, Floats]]:
        """Each independent set of errors, with the gradient in it. `height` is that one's size."""
        found = [(self.coefficients, gradient[:, :-1])]
        return found + [(self.height, height * gradient[:, -1:])] if self.height else found

    def standard_error(self, gradient: Floats, height: float, warn: Notify) -> Floats:
        """The standard error at each point, by the delta method."""
        own = gradient[:, :-1]
        variance = np.maximum((own @ self.covariance * own).sum(axis=1), 0)
        drawn = np.square(self.coefficients.root @ own.T).sum(axis=0)
        if (np.abs(drawn - variance) > _MISMATCH * np.fmax.reduce(variance)).any():
            warn(
                "the model's columns are so nearly collinear that its covariance has lost "
                "digits, and the band is unreliable; centre the predictors and refit",
                FitWarning,
            )
        return np.sqrt(variance + (height * gradient[:, -1]) ** 2)


def with_uncertainty(
    prediction: Prediction,
    uncertainty: ModelErrors,
    positions: Floats,
    count: Read,
    provenance: Provenance,
    warn: Notify,
) -> Record:
    """The average prediction with its draws. Ratios and tests are exact on the link's scale."""
    model, x, link = prediction.model, prediction.moving.x, prediction.model.link

    def record(link: Link, estimate: Read, gradient: Read, height: float) -> Record:
        def draws(at: Floats) -> Floats:
            parts = uncertainty.parts(gradient(at), height)
            error = sum(own.draws @ slope.T for own, slope in parts)
            return _perturbed(link, estimate(at), error * uncertainty.stretch)

        def root(part: int, at: Floats) -> Floats:
            own, slope = uncertainty.parts(gradient(at), height)[part]
            return own.root @ slope.T

        values = x.axis.decode(positions), estimate(positions), count(positions)
        curve = Record(*values, Draws(draws(positions)), link.bounds, provenance)
        if link is IDENTITY:
            roots = {
                own.key: Root(Draws(root(i, positions)), model.df, partial(root, i))
                for i, (own, _) in enumerate(uncertainty.parts(gradient(positions), height))
            }
            curve = replace(curve, roots=roots)
        if x.discrete:
            return curve
        known = np.concatenate([x.observed, positions])
        span = float(known.min()), float(known.max())
        step = FINE_STEP if x.axis.epoch is None else _step_in_time(estimate, span)
        return replace(curve, reader=Reader(estimate, draws, count, span, step))

    @cache
    def predictor() -> Record:
        found = Prediction(replace(model, link=IDENTITY), prediction.population, prediction.moving)
        return record(IDENTITY, found.estimate, found.gradient, _height_error(found))

    def logarithm() -> Record:
        def gradient(at: Floats) -> Floats:
            return prediction.gradient(at) / prediction.estimate(at)[:, None]

        return record(IDENTITY, lambda at: np.log(prediction.estimate(at)), gradient, height)

    height = _height_error(prediction)
    se = uncertainty.standard_error(prediction.gradient(positions), height, warn)
    curve = record(link, prediction.estimate, prediction.gradient, height)
    if link is IDENTITY:
        return curve
    views = {"logit": predictor} if link is LOGIT else {"log": logarithm} if link is LOG else {}
    return replace(
        curve, known_se=se, views=views, test=lambda shape: wald_p_value(predictor(), shape)
    )


def _step_in_time(estimate: Read, span: tuple[float, float]) -> float:
    """The step of a slope, which is whole days if the formula counts them, as it is then flat."""
    days = span[1] - span[0]
    points = span[0] + days * np.array([0.21317, 0.53719, 0.79373])  # any that are not round
    if (estimate(points) != estimate(points + 1e-7 * days)).any():
        return FINE_STEP
    return max(round(COARSE_STEP * days), 1) / days


def _height_error(prediction: Prediction) -> float:
    """The standard error of the rows' absorbed effects, each weighted as at the middle of x."""
    model, rows, x = prediction.model, prediction.population, prediction.moving.x
    if model.absorbed is None or rows.twin is None:
        return 0.0
    weight = rows.weight.copy()
    if model.link is not IDENTITY:
        frame = rows.with_value(x, np.sort(x.observed)[len(x.observed) // 2]).rows
        for part in model.design.chunks(len(frame)):
            predictor = (
                model.design.build(frame.iloc[part]) @ model.coefficients + rows.offset[part]
            )
            weight[part] *= model.link.slope(predictor, model.link.mean(predictor))
    return model.absorbed.error_of_mean(np.bincount(rows.twin, weight, len(model.rows)))


def _semidefinite(covariance: Floats, warn: Notify) -> Floats:
    """
    A covariance without its negative eigenvalues, which two-way clustering can give it.

    This is the repair of Cameron, Gelbach and Miller (2011), made on the scale of correlations.
    """
    sd = np.sqrt(np.abs(np.diag(covariance)))
    unit = np.where(sd > 0, sd, 1)
    values, vectors = np.linalg.eigh((covariance + covariance.T) / 2 / np.outer(unit, unit))
    if values[0] > -_ROUNDING:
        return covariance
    warn(
        "the model's covariance is not positive semidefinite, so its negative eigenvalues were "
        "set to 0, which widens the intervals",
        FitWarning,
    )
    return (vectors * np.maximum(values, 0)) @ vectors.T * np.outer(sd, sd)


def _perturbed(link: Link, estimate: Floats, error: Floats) -> Floats:
    """
    An estimate plus its errors, which are added on the link's scale to respect its bounds.

    Each is g⁻¹(g(estimate) + error / slope): the delta method, applied to g(estimate). An
    error could pass a pole and come back from the other side, so there g is the logarithm.
    """
    link = LOG if link.has_pole else link
    with np.errstate(all="ignore"):
        predictor = link.predictor(estimate)
        slope = link.slope(predictor, estimate)
        draws = np.where(slope == 0, estimate, link.mean(predictor + error / slope))
    return np.where(np.isfinite(draws), draws, np.nan)
