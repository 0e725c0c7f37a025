"""A plain theme for print."""

from __future__ import annotations

from functools import partial
from typing import Any

from plotnine import element_blank, element_line, element_rect, element_text, theme, theme_bw

from ._plotnine.arguments import errors_from
from .options import errors


class theme_vw(theme_bw):
    """
    A plain panel with no grid, on which faint ink stays visible. PDF gets TrueType fonts.

    Parameters
    ----------
    base_size : default 11
        The size of text, in points.
    base_family : default None
        The font family.
    dark : default False
        Light on near-black, for screens. Our layers' default colours turn light on it.
    """

    def __init__(
        self, base_size: float = 11, base_family: str | None = None, dark: bool = False
    ) -> None:
        with errors_from("theme_vw"):
            errors.check_positive("base_size", base_size)
            errors.check_flag("dark", dark)
        super().__init__(base_size, base_family)  # type: ignore[arg-type]
        paper, text, rule = (
            ("#14171C", "#E8E8E8", "#9AA0A8") if dark else ("white", "#1A1A1A", "#4D4D4D")
        )
        sheet = element_rect(fill=paper, color="none")
        self += theme(
            text=element_text(color=text),
            axis_text=element_text(color=rule),
            axis_line=element_line(color=rule, size=0.6),
            axis_ticks_major=element_line(color=rule, size=0.6),
            panel_border=element_blank(),
            panel_grid_major=element_blank(),
            panel_grid_minor=element_blank(),
            plot_margin=0.02,
            plot_title=element_text(ha="left"),
            plot_caption=element_text(ha="left", ma="left", color=rule),
            plot_background=element_rect(fill=paper, color=paper),
            panel_background=sheet,
            legend_background=sheet,
            legend_key=sheet,
            # On plotnine 0.16, a strip with no text would spread its background over the figure.
            strip_background=element_blank(),
            strip_text=element_text(color=text, size=0.9 * base_size),
        )

    def apply(self) -> None:
        """The figure gets the fonts, as plotnine saves a composition without a theme's rcParams."""
        super().apply()
        self.figure.savefig = partial(_save_with_truetype, self.figure)  # type: ignore[method-assign]


def _save_with_truetype(figure: Any, *args: Any, **kwargs: Any) -> None:
    """Publishers reject the Type 3 fonts that matplotlib would embed."""
    from matplotlib import rc_context

    with rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
        type(figure).savefig(figure, *args, **kwargs)
