"""Random combinations of options and awkward data, none of which may raise a foreign error."""

import io
import pickle
import warnings

import numpy as np
import pandas as pd
import plotnine as p9
from plotnine.exceptions import PlotnineError, PlotnineWarning

import plotnine_vw as vw

LAYERS = (vw.geom_vwline, vw.geom_vwband, vw.geom_watercolor, vw.geom_spaghetti, vw.stat_binscatter)


def pick(rng, *options):
    return options[rng.integers(len(options))]


def awkward_rows(rng):
    n = pick(rng, 3, 8, 25, 60, 60, 200, 200)
    u, unit = rng.random(n), rng.integers(pick(rng, 2, 5, 14), size=n)
    days = pd.Timestamp("2020") + pd.to_timedelta(np.arange(n) * pick(rng, 1, 30), "D")
    x = pick(
        rng, u, u, u, (5 * u).round(), np.arange(n), np.exp(9 * u), days, np.where(u < 0.95, u, 500)
    )
    x = pick(rng, x, x, x, x, pd.Categorical(rng.choice(list("abc"), n), list("abcd")))
    noise, counts = rng.normal(size=n), rng.poisson(8 * u**2)
    ys = np.sin(5 * u) + noise, 1e9 + noise, np.exp(2 * noise), counts, rng.random(n) < u, u**3
    y = pick(rng, *ys, *ys, 0 * u, u < 0.03, counts * (u > 0.6), np.where(u < 0.97, noise, 1e6))
    rows = pd.DataFrame({"x": x, "y": y, "z": noise + rng.normal(size=n), "unit": unit})
    rows["g"] = rng.choice(list("ab") + ["c"] * pick(rng, 0, 1), n)
    rows["g"] = rows.g.mask(rows.index == 0, pick(rng, "a", "a", "lone"))
    rows["f"] = pd.Series(rng.choice(["left", "right"], n)).mask(u > pick(rng, 1, 1, 0.9))
    rows["arm"] = pick(rng, rng.random(n) < 0.5, rng.random(n) < 0.5, u > 0.5, u > 0.9)
    rows["w"] = rng.exponential(size=n) * (rng.random(n) > pick(rng, 0, 0.3))
    rows["k"], rows["died"] = (
        rng.integers(pick(rng, 0, 1), 9, n),
        rng.random(n) < pick(rng, 0.1, 0.7),
    )
    rows["start"], rows["half"], rows["day"] = -rng.random(n), unit % 2, np.arange(n) // 2
    for name in rng.choice(["x", "y", "z", "g", "unit", "w"], pick(rng, 0, 0, 1, 2)):
        rows[name] = rows[name].mask(rng.random(n) < 0.1)
    return rows


def random_plot(rng):
    rows = awkward_rows(rng)
    middle = rows.x.sort_values().iloc[len(rows) // 3]
    columns = {"color": "g", "weight": "w", "cluster": "unit", "subject": "unit", "strata": "half"}
    columns |= {"trials": "k", "exposure": "k", "event": "died", "time": "day", "cluster2": "day"}
    chances = [0.5, 0.2, 0.25, 0.12, 0.1, 0.06, 0.05, 0.1, 0.04, 0.02]
    mapping = {k: v for (k, v), p in zip(columns.items(), chances, strict=True) if rng.random() < p}
    mapping |= {"entry": "start"} if "event" in mapping and rng.random() < 0.5 else {}
    options = {"controls": pick(rng, "z", "z + g"), "absorb": "unit", "effect_of": "arm"}
    options |= {"cutoff": middle, "relative_to": pick(rng, middle, middle, "peak")}
    options |= {"compare": pick(rng, "ratio", "odds_ratio")} if rng.random() < 0.5 else {}
    options |= {"reference": "a"} if "color" in mapping else {}
    options |= {"resample": pick(rng, "wild", "bayesian", "normal", "block")}
    if (layer := pick(rng, *LAYERS)) is not vw.stat_binscatter:
        options["method"] = pick(rng, "lm", "glm", "loess", "nw", "locpoly", "quantile")
        options["method_args"] = pick(rng, {"family": "poisson"}, {"df": 4}, {"period": 0.5})
        options |= {"derivative": 1, "direct_labels": pick(rng, True, "end"), "key": True}
        options |= pick(rng, {"correct": False}, {"fullrange": True})
    options = {name: value for name, value in options.items() if rng.random() < 0.16}
    if layer is not vw.stat_binscatter:
        more = {"interval": "prediction"}, {"method_args": {"monotone": "increasing"}}
        options |= pick(rng, {}, {}, {}, {}, *more)
    plot = p9.ggplot(rows, p9.aes("x", "y", **mapping)) + layer(n_boot=40, **options)
    extras = [p9.facet_wrap("f"), vw.geom_support(), p9.coord_flip(), p9.scale_y_reverse()]
    extras[-1] = p9.scale_y_log10() if rows.y.dtype.kind == "f" and rows.y.min() > 0 else extras[-1]
    extras = extras[: 3 + (rows.y.dtype.kind in "if")]
    return plot + [one for one in extras if rng.random() < 0.18]


def try_out(seed, save=True):
    """How many of the things that a user might do with one plot were not refused."""
    try:
        plot, done = random_plot(np.random.default_rng([seed, 33])), 0
    except PlotnineError:
        return 0

    def curves():
        found = vw.layer_curve(plot)
        for curve in found.values() if isinstance(found, dict) else [found]:
            pickle.loads(pickle.dumps(curve)).to_frame()

    def saved():
        pickle.dumps(plot)
        plot.save(io.BytesIO(), format="png", dpi=30, verbose=False)
        pickle.dumps(plot)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PlotnineWarning)
        for use in (curves, lambda: vw.describe(plot), *[saved] * save):
            try:
                use()
                done += 1
            except PlotnineError:
                pass
    return done
