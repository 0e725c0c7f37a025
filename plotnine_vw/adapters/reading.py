"""A model's prediction as a record, with its draws and its views on other scales."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from ..arrays import Floats
from ..curves.questions import wald_p_value
from ..curves.reader import COARSE_STEP, FINE_STEP, Read, Reader
from ..curves.record import Draws, Provenance, Record, Root
from ..gam.likelihoods.links import IDENTITY, LOG, LOGIT, Link
from ..options.errors import Warn
from .moving import Rebuilt
from .population import AveragedRows
from .prediction import Prediction
from .uncertainty import ModelErrors, height_error, perturbed
from .user_model import UserModel


@dataclass(frozen=True, eq=False)
class Reading:
    """One curve of a model, which can be read on any of its scales."""

    model: UserModel
    population: AveragedRows
    moving: Rebuilt
    positions: Floats
    count: Read
    uncertainty: ModelErrors
    provenance: Provenance

    def curve(self, prediction: Prediction, warn: Warn) -> Record:
        """The average prediction. Ratios and tests are exact on the link's scale."""
        link, height = self.model.link, self._height(self.model)
        se = self.uncertainty.standard_error(prediction.gradient(self.positions), height, warn)
        curve = self._record(link, prediction.estimate, prediction.gradient, height)
        if link is IDENTITY:
            return curve

        @cache
        def predictor() -> Record:
            model = replace(self.model, link=IDENTITY)
            found = Prediction(model, self.population, self.moving)
            return self._record(IDENTITY, found.estimate, found.gradient, self._height(model))

        def logarithm() -> Record:
            def gradient(at: Floats) -> Floats:
                return prediction.gradient(at) / prediction.estimate(at)[:, None]

            return self._record(
                IDENTITY, lambda at: np.log(prediction.estimate(at)), gradient, height
            )

        views = {"logit": predictor} if link is LOGIT else {"log": logarithm} if link is LOG else {}
        return replace(
            curve, known_se=se, views=views, test=lambda shape: wald_p_value(predictor(), shape)
        )

    def _height(self, model: UserModel) -> float:
        return height_error(model, self.population, self.moving.x)

    def _record(self, link: Link, estimate: Read, gradient: Read, height: float) -> Record:
        x, positions, uncertainty = self.moving.x, self.positions, self.uncertainty

        def draws(at: Floats) -> Floats:
            error = sum(
                own.draws @ slope.T for own, slope in uncertainty.parts(gradient(at), height)
            )
            return perturbed(link, estimate(at), error * uncertainty.stretch)

        def root(part: int, at: Floats) -> Floats:
            own, slope = uncertainty.parts(gradient(at), height)[part]
            return own.root @ slope.T

        values = x.axis.decode(positions), estimate(positions), self.count(positions)
        curve = Record(*values, Draws(draws(positions)), link.bounds, self.provenance)
        if link is IDENTITY:
            roots = {
                own.key: Root(Draws(root(i, positions)), uncertainty.df, partial(root, i))
                for i, (own, _) in enumerate(uncertainty.parts(gradient(positions), height))
            }
            curve = replace(curve, roots=roots)
        if x.discrete:
            return curve
        known = np.concatenate([x.observed, positions])
        span = float(known.min()), float(known.max())
        step = FINE_STEP if x.axis.epoch is None else _step_in_time(estimate, span)
        return replace(curve, reader=Reader(estimate, draws, self.count, span, step))


def _step_in_time(estimate: Read, span: tuple[float, float]) -> float:
    """A formula that counts whole days is flat up close, so its slope is taken over whole days."""
    days = span[1] - span[0]
    points = span[0] + days * np.array([0.21317, 0.53719, 0.79373])  # any that are not round
    if (estimate(points) != estimate(points + 1e-7 * days)).any():
        return FINE_STEP
    return max(round(COARSE_STEP * days), 1) / days
