"""
Bands and tests on simulated trials, surveys, cohorts and panels, for docs/calibration.md.

    python tests/benchmarks/designs.py [part of a row's name ...]
"""

import sys
from functools import partial
from pathlib import Path

from series import averaged

sys.path.insert(0, str(Path(__file__).parents[1]))
from collected import DESIGNS, judged, judged_gap, rejects  # noqa: E402

SAMPLES, TEST_SAMPLES = 200, 400


def is_wanted(name):
    return any(part in name for part in sys.argv[1:] or [""])


if __name__ == "__main__":
    print('| Design | Coverage | Score | Width | "flat" is rejected | "linear" |')
    for name in filter(is_wanted, DESIGNS):
        covered, score, width, _ = averaged(judged, DESIGNS[name], samples=SAMPLES)
        tests = (partial(rejects, DESIGNS[name], shape=shape) for shape in ("flat", "linear"))
        sizes = " | ".join(f"{averaged(test, samples=TEST_SAMPLES):.3f}" for test in tests)
        print(f"| {name} | {covered:.3f} | {score:#.3g} | {width:#.3g} | {sizes} |", flush=True)
    for unit in ("cluster", "subject"):
        if is_wanted(name := f"A paired gap, by `{unit}`"):
            covered, score, width, _ = averaged(partial(judged_gap, unit=unit), samples=SAMPLES)
            print(f"| {name} | {covered:.3f} | {score:#.3g} | {width:#.3g} | | |", flush=True)
