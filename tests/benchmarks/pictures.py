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
    print("| Data | Wash | Band |\n|---|--:|--:|")
    for name in CASES:
        wash, band = (legibility(case(name) + geom()) for geom in (geom_watercolor, geom_vwband))
        print(f"| {name} | {wash:.2f} | {band:.2f} |")
