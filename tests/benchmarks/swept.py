"""
Try many random plots, and print each that raises or warns in another library's words.

    python tests/benchmarks/swept.py [first seed] [last seed]
"""

import sys
import traceback
import warnings
from pathlib import Path

import matplotlib

sys.path.insert(0, str(Path(__file__).parents[1]))
from sweep import try_out  # noqa: E402

if __name__ == "__main__":
    matplotlib.use("agg")
    warnings.simplefilter("error")
    # Our dependencies' warnings about one another.
    for kind in (DeprecationWarning, FutureWarning):
        warnings.filterwarnings(
            "ignore", "", kind, "(plotnine|mizani|matplotlib|patsy|statsmodels)"
        )
    warnings.filterwarnings("ignore", "The inplace keyword")
    seeds, drawn, failed = range(*map(int, sys.argv[1:] or [500])), 0, 0
    for seed in seeds:
        try:
            drawn += try_out(seed) == 3
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            ours = [one for one in frames if "plotnine_vw" in one.filename][-1:]
            places = (f"{Path(one.filename).name}:{one.lineno}" for one in (*ours, frames[-1]))
            print(seed, type(error).__name__, str(error)[:100], *places, flush=True)
            failed += 1
    print(f"Of {len(seeds)} plots, {drawn} were drawn and {failed} failed. The rest were refused.")
