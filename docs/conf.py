"""Build the site with `sphinx-build -W docs docs/_build`."""

import contextlib
import logging
import os
import posixpath
import re
import runpy
import sys
import tempfile
from pathlib import Path

from docutils import nodes

from plotnine_vw import __version__
from plotnine_vw.inference import draws

DOCS = Path(__file__).resolve().parent
sys.path.insert(0, str(DOCS))  # for scraper.py and links.py
logging.getLogger("fontTools").setLevel(logging.WARNING)  # it reports on every font it embeds

draws.PATIENCE = float("inf")  # or a slow example would print its progress bar into its page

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
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_param = False
napoleon_use_rtype = False
napoleon_custom_sections = [("Aesthetics", "params_style"), ("Computed columns", "params_style")]
html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_title = f"plotnine_vw {release}"
html_show_copyright = False
html_theme_options = {"light_css_variables": {"code-font-size": "72%"}}
sphinx_gallery_conf = {
    "examples_dirs": "../gallery",
    "gallery_dirs": "gallery",
    "filename_pattern": ".",
    "image_scrapers": ("scraper.saved_picture",),
    "capture_repr": (),
    "within_subsection_order": "scraper.place",
    "last_notebook_cell": "p",  # every script's name for its plot or animation
    "download_all_examples": False,
    "min_reported_time": 3600,
    "write_computation_times": False,
}


def link_to_the_gallery(app, name, source):
    """In the repository a page links to a script. On the site, it links to that script's page."""
    source[0] = re.sub(r"\]\(\.\./(gallery/\w+)\.py\)", r"](\1.rst)", source[0])
    source[0] = source[0].replace("](../gallery)", "](gallery/index.rst)")


def show_a_player(app, name, source):
    """Put a live player in place of the animation page's first GIF."""
    if name == "animation":
        shown_by = runpy.run_path(DOCS / "examples.py")["shown_by"]
        picture, animation = next(shown_by(DOCS / "animation.md"))
        player = f"```{{raw}} html\n{animation._repr_html_()}\n```"
        source[0] = re.sub(rf"!\[.*\]\({re.escape(picture)}\)", lambda _: player, source[0])


def show_what_is_printed(app, name, source):
    """Run a page's examples, away from the site's files."""
    with tempfile.TemporaryDirectory() as scratch, contextlib.ExitStack() as after:
        after.callback(os.chdir, os.getcwd())
        os.chdir(scratch)
        source[0] = runpy.run_path(DOCS / "examples.py")["with_output"](source[0])


def link_pictures_to_themselves(app, doctree, name):
    """A click opens a picture at full size. Thumbnails lead to their pages instead."""
    if app.builder.format != "html":
        return
    for image in list(doctree.findall(nodes.image)):
        uri = image["uri"]
        if uri in app.env.images and "/thumb/" not in uri:
            target = posixpath.relpath(
                f"/{app.builder.imagedir}/{app.env.images[uri][1]}",
                posixpath.dirname(f"/{app.builder.get_target_uri(name)}"),
            )
            link = nodes.reference("", "", refuri=target, internal=True)
            image.parent.replace(image, link)
            link.append(image)


def setup(app):
    from links import link_parameters

    app.connect("autodoc-process-docstring", link_parameters, priority=400)  # before napoleon
    app.connect("source-read", link_to_the_gallery)
    app.connect("source-read", show_what_is_printed)
    app.connect("source-read", show_a_player)
    app.connect("doctree-resolved", link_pictures_to_themselves)
