"""Build the site with `sphinx-build -W docs docs/_build`."""

import sys
from pathlib import Path

from plotnine_vw import __version__

sys.path.insert(0, str(Path(__file__).parent))  # for scraper.py

project = "plotnine_vw"
release = __version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build"]
smartquotes = False
default_role = "code"
myst_heading_anchors = 2
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_param = False
napoleon_use_rtype = False
napoleon_custom_sections = [("Aesthetics", "params_style"), ("Computed columns", "params_style")]
html_theme = "furo"
html_title = "plotnine_vw"
html_show_copyright = False
html_theme_options = {"light_css_variables": {"code-font-size": "72%"}}
sphinx_gallery_conf = {
    "examples_dirs": "../gallery",
    "gallery_dirs": "gallery",
    "filename_pattern": ".",
    "image_scrapers": ("scraper.saved_picture",),
    "capture_repr": (),
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
    "min_reported_time": 3600,
    "write_computation_times": False,
}
