"""
Visually weighted regression for plotnine.

Only the names in `__all__` are public. The modules behind them may change.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

# Stats come first: a geom's docstring is written from its stat's.
from .stats import support as _support  # noqa: F401
from .stats.displays import (
    stat_binscatter,
    stat_spaghetti,
    stat_vwband,
    stat_vwsmooth,
    stat_watercolor,
)

# isort: split
from .curves import stored as _stored  # noqa: F401
from .geoms.lines import geom_spaghetti, geom_vwline
from .geoms.shaded import geom_vwband, geom_watercolor
from .geoms.support import geom_support
from .options.errors import DataWarning, FitWarning
from .scales import scale_color_vw, scale_colour_vw, scale_fill_vw
from .theme import theme_vw

# plotnine must know the layers by name from the start. The rest waits until it is asked for.
_MODULES = {
    "model_curve": ".adapters.model_curve",
    "plot_curve": ".axes",
    "describe": ".captions.describe",
    "Curve": ".curves.curve",
    "Estimate": ".curves.estimate",
    "layer_curve": ".inspection",
    "layer_frame": ".inspection",
    "animate_outcomes": ".animation.animate",
    "resample_rows": ".animation.rows",
    "fit_curve": ".standalone.fit_curve",
}
if TYPE_CHECKING:
    from .adapters.model_curve import model_curve
    from .animation.animate import animate_outcomes
    from .animation.rows import resample_rows
    from .axes import plot_curve
    from .captions.describe import describe
    from .curves.curve import Curve
    from .curves.estimate import Estimate
    from .inspection import layer_curve, layer_frame
    from .standalone.fit_curve import fit_curve
else:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(_import_module(_MODULES[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_MODULES} - {"TYPE_CHECKING"})


__version__ = "0.4.0"
__all__ = [
    "Curve",
    "DataWarning",
    "Estimate",
    "FitWarning",
    "animate_outcomes",
    "describe",
    "fit_curve",
    "geom_spaghetti",
    "geom_support",
    "geom_vwband",
    "geom_vwline",
    "geom_watercolor",
    "layer_curve",
    "layer_frame",
    "model_curve",
    "plot_curve",
    "resample_rows",
    "scale_color_vw",
    "scale_colour_vw",
    "scale_fill_vw",
    "stat_binscatter",
    "stat_spaghetti",
    "stat_vwband",
    "stat_vwsmooth",
    "stat_watercolor",
    "theme_vw",
]
