"""Colours: parsing, mixing in Oklab, and finding what lies behind a mark."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch, Rectangle
from matplotlib.text import Text
from matplotlib.transforms import BboxBase
from numpy.typing import NDArray

Array = NDArray[Any]

_DARK_PAPER = 0.09

# Björn Ottosson's matrices: linear sRGB to cone responses, and their cube roots to Oklab.
_TO_CONES = np.array(
    [
        [0.4122214708, 0.5363325363, 0.0514459929],
        [0.2119034982, 0.6806995451, 0.1073969566],
        [0.0883024619, 0.2817188376, 0.6299787005],
    ]
)
_TO_LAB = np.array(
    [
        [0.2104542553, 0.7936177850, -0.0040720468],
        [1.9779984951, -2.4285922050, 0.4505937099],
        [0.0259040371, 0.7827717662, -0.8086757660],
    ]
)
_FROM_CONES, _FROM_LAB = np.linalg.inv([_TO_CONES, _TO_LAB])


def _linear(rgb: Array) -> Array:
    return np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)


def to_oklab(rgb: Array) -> Array:
    """sRGB, along the last axis, in Oklab."""
    return np.cbrt(_linear(rgb) @ _TO_CONES.T) @ _TO_LAB.T


def from_oklab(lab: Array) -> Array:
    """A colour in Oklab, or a row for each, in sRGB."""
    roots = _FROM_LAB.astype(lab.dtype) @ lab.T  # a row for each channel is quicker
    linear = np.clip(_FROM_CONES.astype(lab.dtype) @ (roots * roots * roots), 0, 1)
    return np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055).T


def distance(rgb: Array, other: Array) -> Array:
    """How different two colours look: their distance in Oklab."""
    return np.linalg.norm(to_oklab(rgb) - to_oklab(other), axis=-1)


def deeper(rgb: Array, background: Array) -> Array:
    """Colours of the same hue that stand further from the background. The amounts are empirical."""
    lab = to_oklab(rgb)
    light = lab[..., :1]
    if is_dark(background):
        wanted, chroma = np.maximum(light + 0.45 * (1 - light), 0.75), np.array(0.75)
    else:
        wanted = np.minimum(0.76 * light, 0.55)
        chroma = np.sqrt(wanted / np.maximum(light, 1e-9))
    return from_oklab(np.concatenate([wanted, lab[..., 1:] * chroma], axis=-1))


def readable(rgb: Array, background: Array) -> Array:
    """The nearest colour of the same hue whose contrast is the 4.5 to 1 that WCAG asks of text."""
    lab, share = to_oklab(rgb), np.linspace(0, 1, 101)[:, None]
    far = np.array([float(_luminance(background) < 0.18), 0, 0])
    shades = from_oklab(lab + share * (far - lab) * [1, 0.8, 0.8])
    own, behind = _luminance(shades) + 0.05, _luminance(background) + 0.05
    enough = np.maximum(own / behind, behind / own) >= 4.55
    return np.clip(shades[enough.argmax() if enough.any() else -1], 0, 1)


def _luminance(rgb: Array) -> Array:
    return _linear(rgb) @ [0.2126, 0.7152, 0.0722]


def backdrop(artist: Artist, box: BboxBase, patch: Patch | None) -> Array:
    """The colour that shows in `box`: `patch`, over the figure's own backgrounds."""
    coats = []
    for layer in _behind(artist, box, patch):
        if layer is not None and layer.get_visible():
            coats.append(to_rgba(layer.get_facecolor()))
            if coats[-1][3] == 1:
                break
    is_covered = artist.figure is None or (coats and coats[-1][3] == 1)
    color = np.ones(3) if is_covered else _paper(artist.figure)
    for *rgb, alpha in reversed(coats):
        color += alpha * (rgb - color)
    return color


def _behind(artist: Artist, box: BboxBase, patch: Patch | None) -> Iterator[Patch | None]:
    """From the top down."""
    yield patch
    if (figure := artist.figure) is not None:
        middle = box.get_points().mean(axis=0)
        sheets = (other for other in reversed(figure.artists) if isinstance(other, Rectangle))
        yield from (sheet for sheet in sheets if sheet.get_window_extent().contains(*middle))
        yield figure.patch


def _paper(figure: Any) -> Array:
    """What a transparent figure will be laid on: something dark, if its text is light."""
    texts = [text for text in figure.findobj(Text) if text.get_visible() and text.get_text()]
    light = [to_oklab(np.array(to_rgba(text.get_color())[:3]))[0] > 0.65 for text in texts]
    return np.full(3, _DARK_PAPER if 2 * sum(light) > len(light) else 1.0)


def is_dark(rgb: Array) -> bool:
    """Whether dark ink would be lost on this colour."""
    return bool(to_oklab(rgb)[0] < 0.45)
