"""Build the site with `sphinx-build -W docs docs/_build`."""

from pathlib import Path

from sphinx_gallery.scrapers import figure_rst

from plotnine_vw import __version__


class SavedPicture:
    """Shows the PNG or GIF that a gallery script saves, and clears away its other files."""

    def __repr__(self):
        return "SavedPicture"  # Sphinx compares settings by their repr.

    def __call__(self, block, block_vars, gallery_conf):
        script, shown = Path(block_vars["src_file"]), []
        for saved in set(script.parent.glob(f"{script.stem}.*")) - {script}:
            if saved.suffix in (".png", ".gif"):
                target = Path(next(block_vars["image_path_iterator"])).with_suffix(saved.suffix)
                shown.append(str(saved.replace(target)))
            else:
                saved.unlink()
        return figure_rst(shown, gallery_conf["src_dir"])


project = "plotnine_vw"
release = __version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build"]
suppress_warnings = ["config.cache"]  # the scraper above cannot be pickled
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
sphinx_gallery_conf = {
    "examples_dirs": "../gallery",
    "gallery_dirs": "gallery",
    "filename_pattern": ".",
    "image_scrapers": (SavedPicture(),),
    "capture_repr": (),
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
    "write_computation_times": False,
}
