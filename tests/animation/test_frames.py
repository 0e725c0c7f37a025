"""The colours, pace and cost of saved frames."""

import base64
import io
import re
import shutil
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import plotnine as p9
import pytest
from matplotlib import rc_context
from PIL import Image, ImageSequence
from pixels import bare, middle, png, rgb, window
from plotnine.exceptions import PlotnineError
from samples import wave, xy

from plotnine_vw import animate_outcomes, geom_spaghetti, geom_watercolor
from plotnine_vw.animation import frames, scene
from plotnine_vw.animation.frames import in_one_palette, write_gif
from plotnine_vw.render.canvas import Marks

needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs ffmpeg")
UNIT = [window((0, 1), (0, 1)), bare()]


def levels(count):
    heights = np.linspace(0.1, 0.9, count).repeat(2)
    return pd.DataFrame({"draw": np.repeat(range(count), 2), "x": [0, 1] * count, "y": heights})


def lines(count):
    return xy(levels(count), draw="draw") + geom_spaghetti(size=3) + UNIT


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def decoded(name):
    if name.endswith(".html"):
        sources = re.findall(r"image/png;base64,([^\"]+)", Path(name).read_text())
        return np.array([rgb(Image.open(io.BytesIO(base64.b64decode(s)))) for s in sources])
    with Image.open(name) as gif:
        return np.array([rgb(frame) for frame in ImageSequence.Iterator(gif)])


def durations(name):
    with Image.open(name) as gif:
        return np.array([frame.info["duration"] for frame in ImageSequence.Iterator(gif)])


@pytest.mark.parametrize("name", ["a.gif", "a.html"])
def test_a_colour_of_one_frame_survives_and_the_rest_hold_still(name):
    rows = levels(9).assign(y=0.9, color=np.repeat(["black", "red", *["black"] * 7], 2))
    wash = geom_watercolor(p9.aes(y="y / 10", fill="g"), wave(60), n_boot=50)
    plot = (
        xy(rows)
        + wash
        + p9.geom_line(p9.aes(color="color"), size=2)
        + p9.scale_color_identity()
        + p9.scale_fill_manual(["blue", "green"])
    )
    animate_outcomes(plot + UNIT, draw="draw").save(name)
    shown = decoded(name)
    assert len(np.unique(shown[0].reshape(-1, 3), axis=0)) > 100
    np.testing.assert_allclose(
        shown[:, 270, 200], [[255 * (i == 1), 0, 0] for i in range(9)], atol=3
    )
    assert np.ptp(shown[:, :260], axis=0).max() == 0


def test_a_patch_of_colour_survives_among_very_many():
    pixels = np.random.default_rng(0).integers(0, 64, (2, 200, 200, 4), np.uint8)
    pixels[1, :3, :3] = 255, 0, 0, 0
    pixels[..., 3] = 255
    shown = [np.array(f.convert("RGB"), int) for f in in_one_palette(map(Image.fromarray, pixels))]
    assert shown[1][0, 0].tolist() == [255, 0, 0]
    assert np.abs(shown - pixels[..., :3]).mean() < 3


def test_a_small_mark_keeps_its_colour_beside_a_wash():
    pixels = np.full((200, 200, 4), 255, np.uint8)
    pixels[..., 0], pixels[..., 1] = np.mgrid[:200, :200]
    pixels[:50] = np.linspace(100, 255, 200).astype(np.uint8)[:, None] | np.uint8([0, 0, 0, 255])
    pixels[100, 100] = 255, 0, 60, 255
    (frame,) = in_one_palette([Image.fromarray(pixels)])
    assert frame.convert("RGB").getpixel((100, 100)) == (255, 0, 60)


def test_memory_does_not_grow_with_the_frames(monkeypatch):
    def peak(count):
        random = np.random.default_rng(0)
        noise = (random.integers(0, 256, (100, 100), np.uint8) for _ in range(count))
        reel = in_one_palette(Image.fromarray(grey).convert("RGBA") for grey in noise)
        tracemalloc.start()
        try:
            write_gif(Path("a.gif"), reel, 100)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    monkeypatch.setattr(frames, "_MEMORY", 1000)
    assert peak(102) - peak(2) < 30 * 100 * 100


def test_a_frame_too_large_is_refused():
    with pytest.raises(PlotnineError, match="12,000 by 9,000 pixels.*40,000,000"):
        animate_outcomes(lines(2)).save("a.gif", dpi=3000)


@pytest.mark.parametrize("writer", [None, "pillow"])
def test_a_pace_that_a_gif_cannot_keep_is_refused(writer):
    with pytest.raises(PlotnineError, match="fps=60 .*use fps=50 or less, or save an .mp4"):
        animate_outcomes(lines(2), fps=60).save("a.gif", writer)


@pytest.mark.parametrize(
    ("fps", "writer", "each"), [(12, None, 4), (50, None, 1), (25, "pillow", 2)]
)
def test_a_gif_drops_tweens_to_keep_its_pace(fps, writer, each):
    animation = animate_outcomes(lines(4), fps=fps, tween=9)
    animation.save("a.gif", writer, dpi=30)
    lengths = durations("a.gif")
    assert lengths.min() >= 20
    np.testing.assert_allclose(
        np.cumsum([0, *lengths])[:-1:each], np.arange(4) * 1000 / fps, atol=5
    )
    heights = [middle(1 - frame[..., 0] / 255)[60] for frame in decoded("a.gif")[::each]]
    np.testing.assert_allclose(heights, np.linspace(0.1, 0.9, 4), atol=0.01)
    assert len(list(animation.new_saved_frame_seq())) == 31


@needs_ffmpeg
def test_a_video_of_odd_size_leaves_later_saves_alone():
    animation = animate_outcomes(lines(3), trail=1)
    animation.save("before.gif")
    animation.save("a.mp4", dpi=33)
    animation.save("after.gif")
    assert Path("after.gif").read_bytes() == Path("before.gif").read_bytes()


@pytest.mark.parametrize("length", ["all", 15])
@pytest.mark.parametrize("name", ["a.gif", "a.html", pytest.param("a.mp4", marks=needs_ffmpeg)])
def test_a_trail_renders_each_draw_a_few_times_only(name, length, monkeypatch):
    animation = animate_outcomes(lines(20), trail=length)
    calls, draw = [], Marks.draw
    monkeypatch.setattr(Marks, "draw", lambda *a: calls.append(1) or draw(*a))
    animation.save(name, dpi=20)
    assert 20 <= len(calls) <= 4 * 20


@pytest.mark.parametrize(
    ("length", "writer", "memory"), [("all", None, 0), (3, None, 0), (3, "pillow", 1e9)]
)
def test_a_trail_is_the_still_of_its_draws_in_layers_and_panels(
    length, writer, memory, monkeypatch
):
    def plot(*layers):
        cover = p9.annotate("rect", xmin=0.4, xmax=0.6, ymin=0, ymax=1, fill="yellow")
        return (
            xy(rows) + list(layers) + cover + p9.facet_wrap("f") + p9.scale_color_identity() + UNIT
        )

    def line(data, alpha=1):
        return p9.geom_line(p9.aes(color="color"), data, size=25, alpha=alpha)

    monkeypatch.setattr(scene, "_MEMORY", memory)
    rows = levels(5).assign(color=np.repeat(["red", "blue", "green", "red", "black"], 2))
    rows = pd.concat([rows.assign(f="p", y=rows.y / 2), rows.assign(f="q")[rows.draw != 2]])
    animate_outcomes(plot(line(rows)), trail=length, draw="draw").save("a.gif", writer)
    alphas = [0.2, 0.2, 0.2, 0.2, 1] if length == "all" else [0, 0.4 / 3, 0.8 / 3, 0.4, 1]
    still = plot(*(line(rows[rows.draw == i], alpha) for i, alpha in enumerate(alphas)))
    assert np.abs(decoded("a.gif")[-1] - png(still)).max() <= 4


def test_a_trail_in_vector_frames_is_made_of_lines():
    with rc_context({"animation.frame_format": "svg"}):
        animate_outcomes(lines(3), trail="all").save("a.html", "html")
    assert Path("a_frames/frame0000002.svg").read_text().count("stroke-opacity: 0.2") == 2


def test_strips_keep_their_labels():
    rows = levels(1).assign(f="label")
    plot = xy(rows) + p9.geom_line() + p9.facet_wrap("f") + p9.theme(figure_size=(3, 2))
    animate_outcomes(plot, draw="draw").save("a.gif")
    assert np.abs(decoded("a.gif")[0] - png(plot)).max() <= 4
