import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def _rows():
    rng = np.random.default_rng(0)
    n = 400
    unit = rng.integers(20, size=n)
    x, z = rng.uniform(1, 4, n) + unit / 20, rng.normal(size=n)
    signal = np.sin(x) + 0.3 * z + rng.normal(0, 0.3, 20)[unit]
    time = rng.uniform(1, 3, n)
    columns = {
        "x": x,
        "z": z,
        "a b": rng.normal(size=n),
        "g": rng.choice(["b", "a", "c"], n),
        "ranked": pd.Categorical(rng.choice(["low", "high"], n), ["low", "high"]),
        "flag": rng.random(n) < 0.5,
        "k": rng.integers(1, 5, n),
        "day": pd.Timestamp("2020-01-01") + pd.to_timedelta(np.round(300 * x), "D"),
        "unit": unit,
        "time": time,
        "w": rng.integers(1, 4, n),
        "y": 3 + signal + rng.normal(0, 0.3, n),
        "yes": rng.binomial(1, 1 / (1 + np.exp(-signal))),
        "events": rng.poisson(time * np.exp(signal) * rng.gamma(3, 1 / 3, n)),
    }
    return pd.DataFrame(columns)


@pytest.fixture
def rows(_rows):
    return _rows.copy()
