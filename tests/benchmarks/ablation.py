"""
Switch off each correction in turn, and show that a test then fails.

    python tests/benchmarks/ablation.py [name ...]

A new correction gets a line in `SWITCHES`, and a test in tests/calibration.
"""

import contextlib
import io
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from plotnine_vw.options.errors import DataError

TESTS = Path(__file__).parents[1] / "calibration"


def zero(real):
    return lambda *arguments: 0 * real(*arguments)


def always(value):
    return lambda real: lambda *arguments: value


def by(stand_in):
    return lambda real: stand_in


def no_stretch(stream, n_boot, df):
    return np.ones((n_boot, 1))


def with_argument(position, value):
    return lambda real: lambda *given: real(*given[:position], value, *given[position + 1 :])


# Where in the package a function is used, and from that function its stand-in.
SWITCHES = {
    "inference.independent.row_leverage_noise": zero,
    "inference.independent.heavy_tail_factor": always(1),
    "inference.independent.noise_windows": always(1),
    "series.dependence.innovation_scores": by(lambda scores, *_: scores),
    "inference.clusters.total_df": by(lambda df, estimated, total: df + 0 * total),
    "inference.clusters.corrected_scores": by(lambda scores, *leverage: scores),
    "inference.clusters.borrowed_share": zero,
    "inference.clusters.two_way_floor": zero,
    "inference.clusters.satterthwaite_df": by(lambda counts, *_: np.full(counts.shape[1], 60.0)),
    "inference.clusters.random_signs": always(1),
    "inference.variance.trend_shrinkage": always(1),
    "inference.variance.robust_dispersion": by(lambda assumed, totals, counts: assumed),
    "inference.variance.trust_under_skew": always(1),
    "inference.variance.trust_under_ties": always(1),
    "gam.errors.student_stretch": by(no_stretch),
    "gam.errors.prior_bias": zero,
    "gam.errors.estimated_bias": zero,
    "gam.errors.one_step": by(lambda fit, entries, scores: lambda times: times @ scores),
    "gam.errors.floored_weights": by(np.add),
    "gam.equations.extra_share": zero,
    "gam.equations.absorbed_leverage": zero,
    "gam.fit_gam.estimate_precision": by(lambda outcome, *fit: np.ones(len(outcome))),
    "gam.fit_gam.shrunk_outcome": with_argument(2, False),
    "gam.fit_gam.adjusted_penalties": with_argument(1, 1),
    "gam.fit_gam.used_up_sides": by(lambda fit: [False] * len(fit.problem.sides)),
    "gam.fit_gam.sides_with_fine_structure": by(lambda fit, _: [False] * len(fit.problem.sides)),
    "gam.smoothing.flat_stretch_adjust": always(1),
    "gam.smoothing.trust_in_unevenness": always(1),
    "gam.smoothing.scale_with_ties": by(lambda *given: (given[-1], 0)),
    "gam.smoothing.weighted_scale": always(np.array([None])),
    "gam.smoothing.dependent_scales": by(lambda fit, _: [None] * len(fit.penalties)),
    "gam.smoothing.extra_scatter": always(1),
    "gam.reml.average_log_lambda": by(lambda logs, shares: logs[shares.argmax()]),
    "gam.reml.lambda_prior": by(lambda kept, lost: np.ones_like(kept[..., 0, :])),
    "gam.reml.bend_length": always(0),
    "gam.reml.uneven_prior": always(1e-300),
    "gam.terms.gaps.calm_slopes": by(lambda at, widths: [0 * at - np.inf, 0 * at + np.inf]),
    "gam.terms.gaps.reined_in": by(lambda variance, widest: np.ones(len(variance))),
    "gam.terms.gaps.hidden_bend": zero,
    "gam.terms.spline.stiffness": always(1),
    "gam.likelihoods.likelihood.moved_as_counts": by(lambda mean, step, _: mean * np.exp(step)),
    "gam.likelihoods.check_loss.free_rows": by(lambda residual, _: np.ones(len(residual), bool)),
    "gam.likelihoods.check_loss.winsorised": by(lambda distance, *caps: distance),
    "gam.likelihoods.check_loss.residual_scale": by(lambda bins, d: 0 * d + d.sum() / bins.n),
    "smoothers.local.polynomial.gap_bias": zero,
    "smoothers.local.polynomial.binary_variance_floor": by(lambda variance: variance),
    "smoothers.local.equations.floored_weights": by(np.add),
    "smoothers.local.windows.band_risk": by(lambda bias, variance: bias**2 + variance),
    "smoothers.local.windows.soft_minimum": by(lambda bws, risk: float(bws[risk.argmin()])),
    "smoothers.custom.student_stretch": by(no_stretch),
}


class FirstFailure:
    """A pytest plugin that switches one function off, and notes the first assertion to fail."""

    def __init__(self, switch):
        self.switch, self.found = switch, "**no test fails**"

    def pytest_collection_finish(self):
        module, name = f"plotnine_vw.{self.switch}".rsplit(".", 1)
        module = __import__(module, fromlist=[name])
        setattr(module, name, SWITCHES[self.switch](getattr(module, name)))

    def pytest_exception_interact(self, node, call):
        asserted = call.excinfo.errisinstance((AssertionError, DataError))
        self.found = node.name if asserted else f"**{call.excinfo.typename}** in {node.name}"


def in_own_process(switch):
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, __file__, "--one", switch]
    found = subprocess.check_output(command, env=environment, text=True).strip()
    print(f"| {switch} | {found} |", flush=True)
    return not found.startswith("**")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        plugin = FirstFailure(sys.argv[2])
        files = [
            TESTS / f"test_{name}.py" for name in ("corrections", "smoothing", "adjusted_fits")
        ]
        with contextlib.redirect_stdout(io.StringIO()):
            pytest.main(["-x", "-p", "no:cacheprovider", *map(str, files)], [plugin])
        print(plugin.found)
    else:
        chosen = [
            name for name in SWITCHES if name.split(".")[-1] in sys.argv or len(sys.argv) == 1
        ]
        print("| Switched off | The first test to fail |\n|---|---|")
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            sys.exit(not all(list(pool.map(in_own_process, chosen))))
