"""Saved pictures as arrays, and measures of the ink in them."""

import io

import numpy as np
import pypdfium2
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image
from plotnine import coord_cartesian, element_blank, element_rect, theme, theme_void

WIDTH, HEIGHT = 4, 3


def bare(background="white"):
    """A theme whose panel fills the picture."""
    return theme_void() + theme(
        plot_margin=0,
        legend_position="none",
        strip_text=element_blank(),
        plot_background=element_rect(fill=background, color="none"),
        figure_size=(WIDTH, HEIGHT),
    )


def window(x, y):
    """Axes with exactly these limits."""
    return coord_cartesian(xlim=x, ylim=y, expand=False)


def saved(plot, format, dpi=100):
    buffer = io.BytesIO()
    plot.save(buffer, format=format, dpi=dpi, verbose=False)
    return buffer.getvalue()


def rgb(image):
    """(rows, columns, 3) levels from 0 to 255, with the bottom row first."""
    paper = Image.new("RGBA", image.size, "white")
    return np.asarray(Image.alpha_composite(paper, image.convert("RGBA")), float)[::-1, :, :3]


def png(plot, dpi=100):
    return rgb(Image.open(io.BytesIO(saved(plot, "png", dpi))))


def pdf(plot, dpi=100):
    return rgb(pypdfium2.PdfDocument(saved(plot, "pdf", dpi))[0].render(scale=dpi / 72).to_pil())


def ink(plot, dpi=100):
    """The opacity of black marks on a bare white panel."""
    return 1 - png(plot + bare(), dpi).mean(axis=2) / 255


def marked_share(figure, marks_of):
    """For each panel, the share of its pixels that are plainly changed by `marks_of(panel)`."""

    def render():
        canvas.draw()
        return np.array(canvas.buffer_rgba(), int)[::-1, :, :3]

    canvas = FigureCanvasAgg(figure)
    marks = [mark for panel in figure.axes for mark in marks_of(panel)]
    whole = render()
    for mark in marks:
        mark.set_visible(False)
    changed = np.abs(render() - whole).max(axis=2) > 20
    for mark in marks:
        mark.set_visible(True)
    boxes = [panel.bbox.extents.astype(int) for panel in figure.axes]
    return np.array([changed[y0:y1, x0:x1].mean() for x0, y0, x1, y1 in boxes])


def middle(opacity):
    """For each column, the height of its ink's centre, from 0 to 1; NaN if it has none."""
    total = opacity.sum(axis=0)
    height = (np.arange(len(opacity)) + 0.5) / len(opacity)
    return height @ opacity / np.where(total > 0.05, total, np.nan)


def unevenness(opacity, skip=4):
    """The largest departure of a column's ink from the median, away from the mark's ends."""
    total = opacity.sum(axis=0)
    total = total[total > 0.02][skip:-skip]
    assert len(total) > 100
    return np.abs(total / np.median(total) - 1).max()
