"""What was fitted, for captions and warnings."""

from __future__ import annotations

from typing import NamedTuple


class Treatment(NamedTuple):
    """The column whose effect a curve is."""

    name: str
    levels: tuple[str, str] | None  # the second is set against the first. None for a number

    @property
    def words(self) -> str:
        """What is compared."""
        return f"{self.name} ({' vs '.join(self.levels[::-1])})" if self.levels else self.name

    def title(self, outcome: str, ratio: str | None) -> str:
        """For its effect on an outcome, which may be a kind of `ratio`."""
        return f"{ratio} for {self.words}" if ratio else f"Effect of {self.words} on {outcome}"


class BinFacts(NamedTuple):
    """The bins of x whose means a curve is."""

    number: int
    has_edges: bool  # that the user gave
    uses_spline: bool  # to move them to a common x, or to set them against an anchor


class Summary(NamedTuple):
    """The facts of one fit. One that does not apply is None."""

    estimator: str  # such as "penalised spline"
    n_rows: int | None = None  # that we fitted
    formula: str | None = None  # of the curve, in x
    setting: tuple[str, ...] = ()  # how the model's predictions were made
    quantile: float | None = None
    bins: BinFacts | None = None
    is_linear_probability: bool = False
    has_flat_part: bool = False  # a level, or a side of a cutoff, had no events and was not fitted
    is_line: bool = False
    edf: float | None = None  # effective degrees of freedom
    bandwidth: float | None = None
    other_bandwidths: tuple[float, ...] = ()  # beyond the first cutoff
    widened: bool = False  # the window is wider than the bandwidth in places
    span: float | None = None
    controls: tuple[str, ...] = ()
    absorbed: tuple[str, ...] = ()
    unequal: tuple[str, ...] = ()  # those of which a group and its reference have different levels
    n_clusters: int | None = None
    n_clusters2: int | None = None
    treatment: Treatment | None = None
    n_events: int | None = None  # of a Cox model
    counted_by: str | None = None  # "trials" or "exposure"
    block_length: int | None = None
    n_given_draws: int | None = None
    draws_from: str | None = None  # completes "Intervals are from ...", if nothing is resampled
    warnings: tuple[str, ...] = ()  # what the user should know of the estimate
    n_trials: int | None = None
    correlation: str | None = None  # that a series' band allows for, such as "0.60 from day to day"
    is_seasonally_adjusted: bool = False
    has_drawn_cycle: bool = False
    jumps: tuple[float, ...] = ()  # the x of those that were found, and not given as cutoffs
    n_strata: int | None = None
    n_subjects: int | None = None  # of a mixed model
    random_effects: tuple[str, ...] = ()  # such as "level" and "slope"
    is_paired: bool = False  # it is of the gap between two groups
    jump_as: str | None = None  # the kind of ratio that `compare` asked its jumps to be
    has_dropout: bool = False  # the clusters leave as x rises, and nothing allows for that
    monotone: str | None = None  # "increasing" or "decreasing"
    held_cycles: tuple[str, ...] = ()  # such as "day of the week", unless only the year's is held
