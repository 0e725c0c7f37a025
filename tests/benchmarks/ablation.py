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

from plotnine_vw.core.options.errors import DataError

TESTS = Path(__file__).parents[1] / "calibration"


def zero(real):
    return lambda *arguments: 0 * real(*arguments)


def always(value):
    return lambda real: lambda *arguments: value


def by(stand_in):
    return lambda real: stand_in


def no_stretch(problem, seed, draws, df):
    return np.ones((draws.stop - draws.start, 1))


# Where in plotnine_vw.core a function is used, and from that function its stand-in.
SWITCHES = {
    "inference.corrections.row_leverage_noise": zero,
    "inference.corrections.block_leverage_noise": zero,
    "inference.corrections.long_run_inflation": always(1),
    "inference.cr2.corrected_scores": by(lambda scores, leverage, shifts: scores),
    "inference.cr2.borrowed_share": zero,
    "inference.cr2.two_way_floor": zero,
    "inference.cr2.satterthwaite_df": by(lambda shares: np.full(shares.shape[1], len(shares) - 1)),
    "inference.corrections.random_signs": always(1),
    "inference.corrections.total_df": by(lambda df, estimated, total: df),
    "inference.counts.extra_share": always(0),
    "inference.corrections.student_stretch": by(no_stretch),
    "inference.corrections.heavy_tail_factor": always(1),
    "inference.corrections.noise_windows": always(1),
    "inference.corrections.block_df": always(1e6),
    "inference.variance.trend_shrinkage": always(1),
    "inference.variance.robust_dispersion": by(lambda assumed, totals, counts: assumed),
    "models.adjusted.sandwich.absorbed_leverage": zero,
    "models.bias.prior_bias": zero,
    "models.bias.estimated_bias": zero,
    "models.local_polynomial.gap_bias": zero,
    "models.local_polynomial.floored_weights": by(np.add),
    "models.local_polynomial.binary_variance_floor": by(lambda variance: variance),
    "models.regression.floored_weights": by(np.add),
    "models.fitted.moved_as_counts": by(lambda family, eta, change: family.mean(eta + change)),
    "models.regression.pearson_scale": always(1),
    "models.levels.binary_level_variance": always(None),
    "models.custom.student_stretch": by(no_stretch),
    "models.penalised.estimate_precision": by(lambda bins, *fit: np.ones(len(bins))),
    "models.precision.trust_under_skew": always(1),
    "models.precision.trust_under_ties": always(1),
    "models.penalised.flat_stretch_adjust": always(1),
    "models.penalised.shrunk_outcome": by(lambda problem: problem.bins.y),
    "models.penalised.edf_of_series": always(1000),
    "models.penalised.weighted_scale": always(None),
    "models.penalised.block_scale": always(None),
    "models.penalised.cluster_scale": always(None),
    "models.penalised.extra_scatter": always(1),
    "models.penalised.scale_with_ties": by(lambda equations, basis, scale: scale),
    "models.scale.residual_share": always(1),
    "models.reml.average_log_lambda": by(lambda logs, posterior: logs[posterior.argmax()]),
    "models.reml.lambda_prior": by(lambda kept, lost: np.ones(len(kept))),
    "models.reml.bend_length": always(0),
    "models.reml.uneven_prior": always(1e-300),
    "models.gaps.calm_slopes": by(lambda values, *gaps: [0 * values - np.inf, 0 * values + np.inf]),
    "models.gaps.reined_in": by(lambda variance, widest: np.ones(len(variance))),
    "models.gaps.hidden_bend": zero,
    "models.bases.bspline.stiffness": always(1),
    "models.spline.uses_up": always(False),
    "models.spline.with_fine_structure": by(lambda model, size, fit: model),
    "models.bandwidth.band_risk": by(lambda bias, variance: bias**2 + variance),
    "models.bandwidth.soft_minimum": by(lambda candidates, risk: candidates[risk.argmin()]),
    "models.penalised.trust_in_unevenness": always(1),
    "models.quantile.free_rows": by(lambda loss, fitted: np.ones(len(fitted), bool)),
    "models.quantile.winsorised": by(lambda distance, *caps: distance),
    "models.quantile.residual_scale": by(lambda bins, d: np.full(len(bins), d.sum() / bins.n)),
}


class FirstFailure:
    """A pytest plugin that switches one function off, and notes the first assertion to fail."""

    def __init__(self, switch):
        self.switch, self.found = switch, "**no test fails**"

    def pytest_collection_finish(self):
        module, name = f"plotnine_vw.core.{self.switch}".rsplit(".", 1)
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
        files = [TESTS / "test_corrections.py", TESTS / "test_smoothing.py"]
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
