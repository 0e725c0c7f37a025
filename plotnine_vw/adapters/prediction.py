"""A model's average prediction along x, left blank wherever the model cannot estimate it."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Mask
from ..options.errors import ArgumentError, listing
from .average import ModelAverage
from .design import FormulaError, agree
from .moving import Rebuilt
from .population import AveragedRows
from .user_model import UserModel, changed


class Prediction:
    """The last one is kept, as an estimate's draws are read next."""

    def __init__(self, model: UserModel, population: AveragedRows, moving: Rebuilt) -> None:
        self.x, self.design, self.aliases = moving.x, model.design, model.aliases
        self._absorbs = model.absorbed is not None
        self._rows = model.rows[moving.design.variables].iloc[:: len(model.rows) // 100 + 1].copy()
        self._columns = moving.design.build(self._rows)
        self._last: tuple[bytes, Floats, Floats, Floats] | None = None
        try:
            self.average = ModelAverage(model, population, moving)
        except FormulaError as error:
            raise ArgumentError(
                f"The model's formula cannot be computed for the values in data or at: {error}. "
                "Keep them within the range of the model's rows."
            ) from None

    def estimate(self, positions: Floats) -> Floats:
        """NaN where it is blank."""
        return self._at(positions)[0].copy()

    def gradient(self, positions: Floats) -> Floats:
        """(points, coefficients + 1). The last is for a shift of every row's linear predictor."""
        return self._at(positions)[1]

    def comparable(self, positions: Floats) -> Mask:
        """The largest set of points whose differences can be estimated."""
        changes = self._at(positions)[2]
        kind = np.unique(changes.round(5) + 0.0, axis=0, return_inverse=True)[1].ravel()
        return kind == np.bincount(kind).argmax()

    def reason(self, positions: Floats) -> str:
        """Why some of these points are blank, and what to do."""
        changes = self._at(positions)[2]
        if not changes.any():
            return "some rows have no finite mean there; refit with a log link, or narrow the grid"
        involved = self.aliases.involved(changes)
        names = [term.name for term in self.design.terms if involved[term.columns].any()]
        names = [name for name in names if name not in ("Intercept", "1")]
        effects, study = "", ""
        if self._absorbs:
            effects = " with the absorbed effects"
            study = ". An event study needs units that are never treated, or two base periods"
        events = " or only one outcome" * (self.average.link.bounds[0] == 0)
        return (
            f"the columns of {listing(names[:6])} are collinear{effects}, or some combination has "
            f"no rows{events}. Refit with fewer terms, or keep at and data to the others{study}"
        )

    def _at(self, positions: Floats) -> tuple[Floats, Floats, Floats]:
        key = np.asarray(positions, float).tobytes()
        last = self._last
        if last is None or last[0] != key:
            estimate, gradient = self._computed(positions)
            undefined = ~np.isfinite(estimate + gradient.sum(axis=1))
            gradient[undefined] = 0
            changes = self.aliases.changes(gradient[:, :-1], gradient[:, -1])
            blank = undefined | changes.any(axis=1)
            estimate[blank], gradient[blank] = np.nan, np.nan
            last = self._last = key, estimate, gradient, changes
        return last[1:]

    def _computed(self, positions: Floats) -> tuple[Floats, Floats]:
        x = self.x
        try:
            # The formula may name a variable of the user's, which can change at any time.
            if not agree(self.average.moving.design.build(self._rows), self._columns):
                raise changed()
            return self.average(np.asarray(positions, float))
        except FormulaError as error:
            remedy = "Keep data and at within the range of the model's rows"
            if not x.discrete:
                low, high = (x.axis.value_at(end(x.observed)) for end in (np.min, np.max))
                remedy += f", and grid from {low} to {high}"
            raise ArgumentError(
                f"The model cannot predict at some values of {x.name!r}: {error}. {remedy}."
            ) from None
