"""
How well the default wash and band can be read on real data. Under about 0.1, one must hunt.

    python tests/benchmarks/pictures.py
"""

import sys
import warnings
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from legibility import CASES, case, legibility

from plotnine_vw import geom_vwband, geom_watercolor

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("| Data | Wash | Band | A band's tails | An anchored wash's tails |")
    print("|---|--:|--:|--:|--:|")
    for name in CASES:
        plot = case(name)
        found = [legibility(plot + geom()) for geom in (geom_watercolor, geom_vwband)]
        layers = geom_vwband(), geom_watercolor(relative_to="peak")
        found += [legibility(plot + layer, tails=True) for layer in layers]
        print(f"| {name} |", " | ".join(f"{value:.2f}" for value in found), "|")
