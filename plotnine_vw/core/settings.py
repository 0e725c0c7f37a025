"""The parameters of a fit, as the numerics read them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from .resamplers import RESAMPLERS, Resampler


@dataclass(frozen=True)
class Settings:
    """The parameters that every stat shares with `fit_curve`, with their defaults."""

    method: Any = "auto"
    bw: Any = None
    kernel: str | None = None
    degree: int | None = None
    span: float | None = None
    formula: str | None = None
    adjust: float = 1
    method_args: Mapping[str, Any] | None = None
    resample: str = "pairs"
    resample_args: Mapping[str, Any] | None = None
    n_boot: int = 1000
    correct: bool = True
    random_state: Any = 0
    n: int = 200
    n_jobs: int = field(default=1, compare=False)
    progress: bool | None = field(default=None, compare=False)

    def __deepcopy__(self, memo: dict[int, Any]) -> Settings:
        # plotnine copies layers freely. A user's model must stay the same object
        # for two layers to see that they share it.
        return self

    @property
    def resampler(self) -> Resampler:
        """The resampler that `resample` names."""
        return RESAMPLERS[self.resample]

    def same_as(self, other: Settings) -> bool:
        """Whether both are known to give the same fit."""
        try:
            return self == other
        except ValueError:  # arrays among a user's `method_args` have no single answer
            return False

    def argument(self, name: str, default: Any = None) -> Any:
        """An entry of `method_args`."""
        return (self.method_args or {}).get(name, default)

    def changed(self, *names: str) -> list[str]:
        """Those of `names` that are not at their defaults."""
        return [name for name in names if not is_default(getattr(self, name), DEFAULTS[name])]


DEFAULTS = {f.name: f.default for f in fields(Settings)}
SMOOTHING = ("bw", "kernel", "degree", "span", "formula", "adjust")


def is_default(value: Any, default: Any) -> bool:
    """Whether a value of any type is a parameter's plain default."""
    return (
        value is default
        or (type(value) is type(default) and bool(value == default))
        or (isinstance(value, float) and type(default) is int and value == default == 1)
    )
