"""
Comparisons whose true effect is 0, on data with a confounder.

Each is a function of `(rng, rows)` that gives a 95% band's lower and upper limits.
"""

from functools import partial

import numpy as np
import pandas as pd
import plotnine as p9
from scipy import special, stats

from plotnine_vw import fit_curve, geom_vwband, layer_frame, stat_binscatter

GRID = np.linspace(0.05, 0.95, 12)


def confounded(rng, n):
    """z goes with x and with the group, and moves y. Neither the group nor x's level does."""
    x, z = rng.uniform(0, 1, n), rng.normal(size=n)
    group = np.where(rng.random(n) < special.expit(z), "b", "a")
    z = z + x
    y = z + rng.normal(0, 0.5 + 0.5 * x)
    return pd.DataFrame({"x": x, "y": y, "z": z, "g": group, "id": np.arange(n) // 2})


def bent(rng, n):
    return confounded(rng, n).eval("y = y + sin(5 * x)")


def limits(rows, *parts, **mapping):
    plot = p9.ggplot(rows, p9.aes("x", "y", **mapping)) + list(parts)
    return layer_frame(plot)[["ymin", "ymax"]].to_numpy().T


def groups(rng, n, **mapping):
    rows = pd.concat([own[:n] for _, own in bent(rng, 3 * n).groupby("g")])
    rows["id"] = np.arange(len(rows))
    return limits(rows, geom_vwband(reference="a", controls="z", n=12), color="g", **mapping)


def facets(rng, n):
    rows = pd.concat([own[:n] for _, own in bent(rng, 3 * n).groupby("g")])
    return limits(rows, geom_vwband(reference="a", controls="z", n=12), p9.facet_wrap("g"))


def binned_groups(rng, n):
    layer = stat_binscatter(reference="a", controls="z", bins=8)
    return limits(confounded(rng, n), layer, color="g")


def levels(rng, n):
    rows = confounded(rng, n)
    curve = fit_curve(pd.cut(rows.x, 5, labels=list("abcde")), rows.y, controls=rows.z)
    return np.array(curve.relative_to("a").interval())[:, 1:]


def quantiles(rng, n):
    """The gap between two, less its true size."""
    x = rng.uniform(0, 1, n)
    y = np.sin(5 * x) + rng.normal(0, 0.5 + 0.5 * x)
    low, high = (
        fit_curve(x, y, method="quantile", method_args={"q": q}, grid=GRID) for q in (0.1, 0.9)
    )
    return (high - low - (1 + GRID) * stats.norm.ppf(0.9)).interval()


def outcomes(rng, n, correlation):
    x, (first, second) = rng.uniform(0, 1, n), rng.normal(size=(2, n))
    second = correlation * first + np.sqrt(1 - correlation**2) * second
    a, b = (fit_curve(x, np.sin(5 * x) + noise, grid=GRID) for noise in (first, second))
    return (a - b).interval()


def adjustment(rng, n):
    """The raw curve less one with a control that moves y, but does not go with x."""
    x, z = rng.uniform(0, 1, n), rng.normal(size=n)
    y = np.sin(5 * x) + 0.5 * z + rng.normal(size=n)
    return (fit_curve(x, y, grid=GRID) - fit_curve(x, y, grid=GRID, controls=z)).interval()


def jumps(rng, n, clustered=False):
    rows = bent(rng, 2 * n if clustered else n)
    cluster = rows.id if clustered else None
    return (
        fit_curve(rows.x, rows.y, cluster=cluster, controls=rows.z, cutoff=0.5, n=2)
        .jump()
        .interval()
    )


def anchors(rng, n, bend=0, **options):
    """The change from the middle of x, less the true one."""
    rows = confounded(rng, n)
    y, truth = rows.y + bend * np.sin(5 * rows.x), bend * (np.sin(5 * GRID) - np.sin(2.5))
    curve = fit_curve(rows.x, y, controls=rows.z, grid=GRID, **options)
    return (curve.relative_to(0.5) - truth).interval()


def binned_anchors(rng, n):
    rows = confounded(rng, n)
    rows["y"] += 3 * rng.normal(size=n)[rows.id // 5]
    layer = stat_binscatter(relative_to=0.5, controls="z", absorb="unit", bins=8)
    return limits(rows.assign(unit=rows.id // 5), layer, cluster="unit")


# On either side of where rows are dealt into heaps, are no longer sorted, and clusters are merged.
ROWS, CLUSTERS = (200, 1024, 1025, 20_000, 20_001), (8192, 8193)
COMPARISONS = {
    "Groups": (groups, ROWS),
    "Groups, by their clusters": (partial(groups, cluster="id"), CLUSTERS),
    "Facets": (facets, ROWS),
    "Groups' binned means": (binned_groups, ROWS),
    "Levels": (levels, ROWS),
    "The 0.9 and 0.1 quantiles": (quantiles, ROWS),
    "Outcomes that correlate −0.8": (partial(outcomes, correlation=-0.8), ROWS),
    "Outcomes that correlate 0.8": (partial(outcomes, correlation=0.8), ROWS),
    "Raw and adjusted": (adjustment, ROWS),
    "A jump": (jumps, ROWS),
    "A jump, by clusters": (partial(jumps, clustered=True), CLUSTERS),
    "An anchor on a flat curve": (anchors, ROWS),
    'The same, with `method="lm"`': (partial(anchors, method="lm"), ROWS),
    "An anchor on a curve that bends": (partial(anchors, bend=1), ROWS),
    "Binned means and an anchor": (binned_anchors, ROWS),
}


def covered(comparison, rng, n):
    """The share of the points at which one sample's band holds 0."""
    lower, upper = comparison(rng, n)
    return np.mean((lower <= 0) & (upper >= 0))
