"""A layer's warnings, which name the layer and the group."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from plotnine.exceptions import PlotnineWarning

from ...core.options.errors import DataError, Warn
from .groups import Group


class Messages:
    """Says each thing once."""

    def __init__(self, layer: str) -> None:
        self.layer = layer
        self._said: set[str] = set()

    def warn(self, message: str) -> None:
        """Warn about the whole layer."""
        self._say(f"{self.layer}: {message}.")

    def removed(self, rows: int) -> None:
        """Warn of dropped rows, in plotnine's words."""
        self._say(f"{self.layer} : Removed {rows} rows containing non-finite values.")

    def about(self, group: Group) -> Warn:
        """A function that warns about one group."""
        return lambda message: self.warn(f"in {group.name}, {message}")

    @contextmanager
    def skipping(self, group: Group) -> Iterator[None]:
        """Leave out a group whose data cannot be used, and say why."""
        try:
            yield
        except DataError as error:
            self.warn(f"{group.name} is not drawn, because {error}")

    def _say(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            warnings.warn(text, PlotnineWarning, stacklevel=3)
