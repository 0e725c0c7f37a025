"""One call from an ordinary plot to a hypothetical outcome plot."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Literal

from plotnine import ggplot

from .._plotnine.arguments import check_plot, errors_from
from ..options import errors
from ..options.limits import MAX_FRAMES

if TYPE_CHECKING:
    from .animation import OutcomeAnimation


def animate_outcomes(
    plot: ggplot,
    n_frames: int = 50,
    fps: float = 2.5,
    trail: int | Literal["all"] = 0,
    tween: int = 0,
    draw: Hashable | None = None,
    *,
    progress: bool | None = None,
) -> OutcomeAnimation:
    """
    Show one draw per frame, on axes that hold still.

    Every `geom_spaghetti` layer moves, and the other layers keep their places and their
    order. The plot is built once, so nothing is fitted or resampled twice.

    Parameters
    ----------
    plot
        A ggplot. It is not changed.
    n_frames : default 50
        How many draws to show, if there are that many. It takes the place of `n_draws`.
    fps : default 2.5
        Draws a second.
    trail : default 0
        Keep this many past draws, fading. "all" lets them pile up.
    tween : default 0
        Add this many frames between two draws, in which marks glide to their next place.
    draw : default None
        A column that numbers the draws. Any layer whose data has it is animated by it,
        whatever its geom and stat.
    progress : default None
        Show a bar while rendering: always, never, or (None) once two seconds have passed.

    Returns
    -------
    matplotlib.animation.FuncAnimation
        Its `save` writes .gif, .html or .mp4, and it shows itself in a notebook.

    Examples
    --------
    >>> from plotnine import aes, ggplot
    >>> from plotnine.data import mtcars
    >>> from plotnine_vw import geom_spaghetti
    >>> animation = animate_outcomes(ggplot(mtcars, aes("wt", "mpg")) + geom_spaghetti(), 5)
    """
    with errors_from("animate_outcomes"):
        check_plot(plot)
        errors.check_count("n_frames", n_frames, 1, MAX_FRAMES)
        errors.check_positive("fps", fps)
        if isinstance(trail, str):
            errors.check_choice("trail", trail, ["all"], ", or a number of draws")
        else:
            errors.check_count("trail", trail, 0, MAX_FRAMES)
        errors.check_count("tween", tween, 0, MAX_FRAMES)
        if (n_frames - 1) * (tween + 1) + 1 > MAX_FRAMES:
            remedy = (
                f"with n_frames={n_frames} it passes the limit of {MAX_FRAMES:,} frames; lower one"
            )
            raise errors.wrong("tween", tween, remedy)
        if not isinstance(draw, Hashable):
            raise errors.wrong_type("draw", draw, "use the name of a column")
        if progress is not None:
            errors.check_flag("progress", progress)

        from .animation import OutcomeAnimation
        from .scene import Scene

        return OutcomeAnimation(Scene(plot, n_frames, trail, tween, draw), fps, progress)
