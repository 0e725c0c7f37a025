"""
The modules that pickles of release 0.1 name, so that those pickles still load.

Their `Curve` has the attributes that `Curve.__setstate__` reads.
"""

import sys

from . import curve, given, intervals

for _module in (curve, given, intervals):
    sys.modules[_module.__name__.replace(".curves.", ".")] = _module
