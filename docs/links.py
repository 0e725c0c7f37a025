"""The section of the manual that explains each parameter and aesthetic, for the API pages."""

import re
from pathlib import Path

from docutils.nodes import make_id
from myst_parser.mdit_to_docutils.base import default_slugify
from sphinx.util import logging

DOCS = Path(__file__).parent
SECTIONS = {
    "methods": "method formula method_args n grid fullrange",
    "methods#the-spline": "adjust",
    "methods#bandwidths": "bw kernel degree span",
    "methods#the-draws": "resample resample_args n_boot correct",
    "cross-section#weights": "weight",
    "cross-section#shares-rates-and-frequency-tables": "trials exposure",
    "panel#clusters": "cluster cluster2",
    "panel#fixed-effects": "absorb",
    "repeated#subject-or-cluster": "subject",
    "surveys#designs-and-subpopulations": "strata",
    "survival#the-model": "event",
    "survival#late-entry": "entry",
    "predictions#where-a-new-row-would-fall": "interval",
    "series#which-data-count-as-a-series": "correlation time",
    "series#seasonal-cycles-and-seasonal-adjustment": "season",
    "series#slopes-in-time": "per",
    "adjusting#holding-things-fixed": "controls",
    "adjusting#binned-means": "bins",
    "adjusting#cutoffs": "cutoff",
    "ratios#ratios": "compare",
    "ratios#a-treatments-effect": "effect_of",
    "questions": "derivative relative_to",
    "displays#the-line": "certainty channel se",
    "displays#the-band-and-the-watercolour": "sd level clip gridsize density_adjust conserve "
    "intensity line_color line_size line_alpha show_mesh palette",
    "displays#direct-labels-a-key-and-a-histogram": "direct_labels key",
    "displays#comparing-groups": "simultaneous normalize reference",
    "displays#discrete-x": "width position",
    "displays#with-the-rest-of-the-grammar": "ink stat geom",
    "displays": "n_draws",
    "own-models#many-cores-or-a-cluster": "n_jobs progress",
    "own-models#draws-and-standard-errors": "draw stderr",
    "reference#repeatability": "random_state",
    "reference#errors-and-warnings": "na_rm",
}
SECTION_OF = {name: section for section, names in SECTIONS.items() for name in names.split()}
# All that these take is explained in one place.
WHOLE = {
    "model_curve": "own-models#a-fitted-model",
    "from_draws": "own-models#draws-and-standard-errors",
    "from_covariance": "own-models#draws-and-standard-errors",
    "animate_outcomes": "animation",
    "resample_rows": "animation#any-layer",
    "geom_support": "displays#direct-labels-a-key-and-a-histogram",
    "describe": "captions",
    "layer_frame": "reference",
    "layer_curve": "questions#as-numbers",
    "plot_curve": "matplotlib",
    "theme_vw": "print",
    "scale_color_vw": "displays#comparing-groups",
    "scale_colour_vw": "displays#comparing-groups",
    "scale_fill_vw": "displays#comparing-groups",
}
# These mean what they do in plotnine.
STOCK = "mapping data x y ymin ymax alpha color fill size linetype group"


def link_to(section):
    """A link under the section's own heading. One that is not on its page fails the build."""
    page, _, slug = section.partition("#")
    headings = re.findall(r"^#+ (.*)", (DOCS / f"{page}.md").read_text("utf-8"), re.MULTILINE)
    heading = {default_slugify(one): one for one in headings}[slug] if slug else headings[0]
    return f"`{heading} <{page}.html#{make_id(heading)}>`__"


def link_parameters(app, what, name, thing, options, lines):
    """End each entry with its link. A parameter that has no page fails the build."""
    linked, section, page = [], None, None
    for line, following in zip([*lines, ""], [*lines[1:], "", ""], strict=False):
        if page and not line.startswith(" "):
            linked.append(f"    See {link_to(page)}.")
            page = None
        if following.startswith("---"):
            section = line
        elif section in ("Parameters", "Aesthetics") and (found := re.match(r"\w+", line)):
            page = WHOLE.get(name.split(".")[-1]) or SECTION_OF.get(found[0])
            if not page and found[0] not in STOCK.split():
                logging.getLogger(__name__).warning(f"{name}: give {found[0]} a page in links.py")
        linked.append(line)
    lines[:] = linked
