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


FITTING, ERRORS = "models.regression.fitting", "models.regression.uncertainty"
# Where in plotnine_vw.core a function is used, and from that function its stand-in.
SWITCHES = {
    "inference.corrections.row_leverage_noise": zero,
    "inference.corrections.block_leverage_noise": zero,
    "inference.corrections.long_run_inflation": always(1),
    "inference.corrections.total_df": by(lambda df, estimated, total: df + 0 * total),
    "inference.corrections.heavy_tail_factor": always(1),
    "inference.corrections.noise_windows": always(1),
    "inference.corrections.block_df": always(1e6),
    "inference.cr2.corrected_scores": by(lambda scores, *leverage: scores),
    "inference.cr2.borrowed_share": zero,
    "inference.cr2.two_way_floor": zero,
    "inference.cr2.satterthwaite_df": by(lambda counts, *rest: np.full(counts.shape[1], 60.0)),
    "inference.draws.random_signs": always(1),
    "inference.variance.trend_shrinkage": always(1),
    "inference.variance.robust_dispersion": by(lambda assumed, totals, counts: assumed),
    f"{ERRORS}.errors.student_stretch": by(no_stretch),
    f"{ERRORS}.errors.prior_bias": zero,
    f"{ERRORS}.errors.estimated_bias": zero,
    f"{ERRORS}.sampling.extra_share": zero,
    f"{ERRORS}.sampling.one_step": by(lambda fit, entries, scores: lambda times: times @ scores),
    f"{ERRORS}.refits.floored_weights": by(np.add),
    f"{FITTING}.irls.estimate_precision": by(lambda outcome, *fit: np.ones(len(outcome))),
    f"{FITTING}.irls.shrunk_outcome": with_argument(2, False),
    f"{FITTING}.irls.adjusted_penalties": with_argument(1, 1),
    f"{FITTING}.penalties.flat_stretch_adjust": always(1),
    f"{FITTING}.penalties.trust_in_unevenness": always(1),
    f"{FITTING}.penalties.edf_of_series": always(1000),
    f"{FITTING}.penalties.scale_with_ties": by(lambda fit, term, rows, scale: scale),
    f"{FITTING}.scale.weighted_scale": always(np.array([None])),
    f"{FITTING}.scale.dependent_scales": by(lambda fit, units: [None] * len(fit.penalties)),
    f"{FITTING}.scale.extra_scatter": always(1),
    f"{FITTING}.scale.residual_share": always(1),
    f"{FITTING}.growth.uses_up": always(False),
    f"{FITTING}.growth.with_fine_structure": by(lambda found, sizes, fit: found),
    "models.regression.columns.observations.absorbed_leverage": zero,
    "models.regression.model.moved_as_counts": by(lambda mean, change, _: mean * np.exp(change)),
    "models.local.polynomial.gap_bias": zero,
    "models.local.polynomial.binary_variance_floor": by(lambda variance: variance),
    "models.local.refits.floored_weights": by(np.add),
    "models.local.bandwidth.band_risk": by(lambda bias, variance: bias**2 + variance),
    "models.local.bandwidth.soft_minimum": by(lambda candidates, risk: candidates[risk.argmin()]),
    "models.custom.model.student_stretch": by(no_stretch),
    "models.smoothing.precision.trust_under_skew": always(1),
    "models.smoothing.precision.trust_under_ties": always(1),
    "models.smoothing.reml.average_log_lambda": by(lambda logs, shares: logs[shares.argmax()]),
    "models.smoothing.reml.lambda_prior": by(lambda kept, lost: np.ones_like(kept[..., 0, :])),
    "models.smoothing.reml.bend_length": always(0),
    "models.smoothing.reml.uneven_prior": always(1e-300),
    "models.bases.gaps.calm_slopes": by(lambda at, widths: [0 * at - np.inf, 0 * at + np.inf]),
    "models.bases.gaps.reined_in": by(lambda variance, widest: np.ones(len(variance))),
    "models.bases.gaps.hidden_bend": zero,
    "models.bases.bspline.stiffness": always(1),
    "models.quantile.methods.free_rows": by(lambda residual, _: np.ones(len(residual), bool)),
    "models.quantile.methods.winsorised": by(lambda distance, *caps: distance),
    "models.quantile.methods.residual_scale": by(lambda bins, d: 0 * d + d.sum() / bins.n),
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
