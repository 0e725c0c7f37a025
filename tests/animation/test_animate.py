import shutil
import subprocess
import warnings

import numpy as np
import pandas as pd
import plotnine as p9
import pytest
from matplotlib.animation import Animation
from PIL import Image, ImageSequence
from pixels import bare, middle, png, rgb, window
from plotnine.exceptions import PlotnineError
from samples import paired, wave, xy

from plotnine_vw import (
    animate_outcomes,
    fit_curve,
    geom_spaghetti,
    geom_watercolor,
    resample_rows,
    theme_vw,
)
from plotnine_vw.gam import errors

DATA = wave(30)
# Level lines, each at a height of its own.
HEIGHTS = np.array([0.2, 0.8, 0.4, 0.6])
LEVELS = pd.DataFrame({"draw": np.repeat(range(4), 2), "x": [0, 1] * 4, "y": HEIGHTS.repeat(2)})
LINES = xy(LEVELS, draw="draw") + geom_spaghetti() + window((0, 1), (0, 1)) + bare()


@pytest.fixture
def frames(tmp_path):
    def decode(plot, *arguments, **options):
        animate_outcomes(plot, *arguments, **options).save(tmp_path / "a.gif")
        with Image.open(tmp_path / "a.gif") as gif:
            return np.array([rgb(frame) for frame in ImageSequence.Iterator(gif)])

    return decode


def opacity(frames):
    return 1 - frames.mean(axis=-1) / 255


def at_heights(frames):
    return opacity(frames)[:, (HEIGHTS * 300).astype(int), 200]


def test_each_frame_holds_its_own_draw_and_no_other(frames):
    curve = fit_curve(DATA.x, DATA.y)
    plot = (
        xy(DATA)
        + geom_spaghetti(certainty=None)
        + window((curve.x[0], curve.x[-1]), (0, 6))
        + bare()
    )
    shown = opacity(frames(plot, 6))
    assert len(shown) == 6
    for frame, draw in zip(shown, curve.draws, strict=False):
        expected = np.interp((np.arange(400) + 0.5) / 400, np.linspace(0, 1, 200), draw)
        np.testing.assert_allclose(6 * middle(frame)[2:-2], expected[2:-2], atol=0.02)
        one_line = np.sqrt(np.pi) / 0.72 * np.hypot(1, np.gradient(50 * expected))
        assert (frame.sum(axis=0) < 1.1 * one_line).all()


def test_axes_and_legends_hold_still_and_every_group_and_facet_moves(frames):
    data = wave(200).assign(f=list("pq") * 100)
    plot = xy(data, color="g") + geom_spaghetti() + p9.facet_wrap("f") + theme_vw()
    shown = frames(plot + p9.scale_color_manual(["red", "blue"]), 5)
    moving = np.ptp(shown, axis=0)
    assert moving[:45].max() == moving[:, :45].max() == moving[:, -55:].max() == 0
    redness = np.ptp(shown[..., 0] - shown[..., 2], axis=0) > 100
    for half in (slice(0, 300), slice(320, 590)):
        for sign in (1, -1):
            assert ((sign * (shown[0, ..., 0] - shown[0, ..., 2]) > 100) & redness)[:, half].any()


def test_a_wash_is_not_banded(frames):
    still = xy(wave(60), fill="g") + geom_watercolor() + window((0, 1), (1, 5)) + bare()
    first = frames(still + geom_spaghetti(alpha=0), 1)[0]
    error = np.abs(first - png(still))
    assert error.mean() < 1
    assert np.quantile(error, 0.999) <= 6


def test_still_layers_keep_their_order(frames):
    def box(xmin, fill):
        return p9.annotate("rect", xmin=xmin, xmax=xmin + 0.5, ymin=0, ymax=1, fill=fill)

    plot = xy(LEVELS, draw="draw") + box(0, "red") + geom_spaghetti() + box(0.5, "blue")
    row = frames(plot + window((0, 1), (0, 1)) + bare())[1, 240]
    assert row[[100, 300]].tolist() == [[0, 0, 0], [0, 0, 255]]


def test_a_trail_fades_and_a_pile_stays(frames):
    last = at_heights(frames(LINES, trail=2))[-1]
    assert 0 == last[0] < last[1] < last[2] < last[3] == 1
    piled = at_heights(frames(LINES, trail="all"))
    np.testing.assert_array_equal(piled > 0.1, np.tri(4))


@pytest.mark.parametrize(
    "layer",
    [
        p9.geom_line(size=3),
        p9.geom_smooth(stat="identity", size=3),
        p9.geom_ribbon(p9.aes(ymin="y", ymax="y"), color="black", size=3, outline_type="upper"),
        p9.geom_point(p9.aes(x=0.5), LEVELS[::2], size=9, stroke=0),
        p9.geom_label(p9.aes(x=0.5), LEVELS[::2], label="   ", fill="black"),
    ],
    ids=lambda layer: type(layer).__name__,
)
def test_a_trail_fades_any_geom(layer, frames):
    plot = xy(LEVELS) + layer + window((0, 1), (0, 1)) + bare()
    last = at_heights(frames(plot, draw="draw", trail=2))[-1]
    np.testing.assert_allclose(last, [0, 0.2, 0.4, 1], atol=0.02)


def test_a_stat_starts_afresh_on_each_draw(frames):
    plot = xy(resample_rows(DATA, 3)) + p9.geom_bin_2d(bins=4) + bare()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # on plotnine 0.16, this geom warns in a still too
        assert len(frames(plot, draw="draw")) == 3


def test_tweening_glides_between_draws(frames):
    heights = [middle(frame)[200] for frame in opacity(frames(LINES, tween=3))]
    assert len(heights) == 13
    np.testing.assert_allclose(heights[::4], HEIGHTS, atol=0.005)
    np.testing.assert_allclose(heights[2::4], (HEIGHTS[1:] + HEIGHTS[:-1]) / 2, atol=0.005)


def test_fps_sets_the_gifs_pace(tmp_path):
    animation = animate_outcomes(LINES, fps=4)
    assert isinstance(animation, Animation)
    animation.save(tmp_path / "a.gif", dpi=50)
    with Image.open(tmp_path / "a.gif") as gif:
        assert (gif.info["duration"], gif.info["loop"], gif.size) == (250, 0, (200, 150))


def test_resampling_happens_once(frames, monkeypatch):
    calls, bootstrap = [], errors.draw_errors
    monkeypatch.setattr(errors, "draw_errors", lambda *a: calls.append(1) or bootstrap(*a))
    assert len(frames(xy(DATA) + geom_watercolor() + geom_spaghetti() + bare(), 4)) == 4
    assert len(calls) == 1


def test_a_column_animates_any_stat_on_scales_from_all_frames(frames):
    votes = pd.DataFrame({"poll": list("aabbbbc"), "party": "x"})
    plot = p9.ggplot(votes, p9.aes("party")) + p9.geom_bar(fill="black")
    shown = frames(plot + p9.scale_y_continuous(expand=(0, 0)) + bare(), draw="poll")
    np.testing.assert_allclose(opacity(shown)[:, :, 200].mean(axis=1), [0.5, 1, 0.25], atol=0.01)


@pytest.mark.parametrize(
    "layer",
    [
        p9.geom_boxplot(),
        p9.geom_violin(),
        p9.stat_summary(fun_y=np.mean, geom="col"),
        p9.stat_summary(p9.aes(label=p9.after_stat("y")), fun_y=np.mean, geom="text"),
        geom_watercolor(n_boot=50),
    ],
    ids=["boxplot", "violin", "bars", "text", "watercolor"],
)
def test_a_frame_is_the_still_of_its_resample(layer, frames):
    rows = resample_rows(paired(), 3, by="arm")

    def plot(data):
        fixed = p9.coord_cartesian(ylim=(-30, 30))
        return p9.ggplot(data, p9.aes("arm", "y")) + layer + fixed + bare()

    shown = frames(plot(rows), draw="draw", tween=1)
    assert len(shown) == 5
    assert np.abs(shown[0] - shown[4]).max() > 50
    assert np.abs(shown[4] - png(plot(rows[rows.draw == 2]))).mean() < 0.2


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs ffmpeg")
def test_mp4(tmp_path):
    animate_outcomes(LINES).save(tmp_path / "a.mp4")
    command = ["ffmpeg", "-v", "error", "-i", tmp_path / "a.mp4", "-f", "rawvideo"]
    raw = subprocess.check_output([*command, "-pix_fmt", "rgb24", "-"])
    shown = np.frombuffer(raw, np.uint8).reshape(-1, 300, 400, 3)[:, ::-1]
    np.testing.assert_allclose(at_heights(shown), np.eye(4), atol=0.15)


def test_mp4_without_ffmpeg_says_so(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(PlotnineError, match="needs the program ffmpeg"):
        animate_outcomes(LINES).save(tmp_path / "a.mp4")


def test_a_long_render_shows_a_bar(frames, capsys, monkeypatch):
    monkeypatch.setattr("plotnine_vw.inference.draws.PATIENCE", 0)
    frames(LINES)
    assert "frames" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("plot", "options", "message"),
    [
        (xy(DATA) + geom_watercolor(), {}, "nothing in the plot can move"),
        (LINES, {"draw": "drawn"}, "did you mean 'draw'"),
        (LINES, {"n_frames": 0}, "n_frames=0"),
        (LINES, {"fps": 0}, "fps=0"),
        (LINES, {"trail": "some"}, "'all'"),
        (LINES, {"tween": 100}, "limit of 2,000 frames"),
        (DATA, {}, "plot is a DataFrame"),
    ],
)
def test_wrong_arguments(plot, options, message):
    with pytest.raises(PlotnineError, match=f"animate_outcomes: .*{message}"):
        animate_outcomes(plot, **options)


def test_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(PlotnineError, match="end it in .gif, .html or .mp4"):
        animate_outcomes(LINES).save(tmp_path / "a.png")
