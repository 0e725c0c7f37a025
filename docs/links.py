"""The page of the manual that explains each parameter and aesthetic, for the API pages."""

import re

from sphinx.util import logging

PAGES = {
    "methods": "method bw kernel degree span formula adjust method_args resample resample_args "
    "n_boot correct n grid fullrange",
    "dependence": "weight cluster cluster2 trials exposure",
    "repeated": "subject",
    "surveys": "strata",
    "predictions": "interval",
    "series": "correlation season time per",
    "adjusting": "controls absorb cutoff bins",
    "ratios": "compare effect_of event entry",
    "questions": "derivative relative_to",
    "displays": "certainty channel se sd level simultaneous normalize reference clip gridsize "
    "density_adjust conserve intensity line_color line_size line_alpha show_mesh palette width "
    "position direct_labels key n_draws ink stat geom",
    "own-models": "n_jobs progress draw stderr",
    "reference": "random_state na_rm",
}
PAGE_OF = {name: page for page, names in PAGES.items() for name in names.split()}
# All that these take is explained on one page.
WHOLE = {
    "model_curve": "own-models",
    "from_draws": "own-models",
    "from_covariance": "own-models",
    "animate_outcomes": "animation",
    "resample_rows": "animation",
    "geom_support": "displays",
    "describe": "getting-started",
    "layer_frame": "reference",
    "layer_curve": "questions",
    "plot_curve": "matplotlib",
    "theme_vw": "print",
    "scale_color_vw": "displays",
    "scale_colour_vw": "displays",
    "scale_fill_vw": "displays",
}
# These mean what they do in plotnine.
STOCK = "mapping data x y ymin ymax alpha color fill size linetype group"


def link_parameters(app, what, name, thing, options, lines):
    """End each entry with its link. A parameter that has no page fails the build."""
    linked, section, page = [], None, None
    for line, following in zip([*lines, ""], [*lines[1:], "", ""], strict=False):
        if page and not line.startswith(" "):
            linked.append(f"    See :doc:`{page}`.")
            page = None
        if following.startswith("---"):
            section = line
        elif section in ("Parameters", "Aesthetics") and (found := re.match(r"\w+", line)):
            page = WHOLE.get(name.split(".")[-1]) or PAGE_OF.get(found[0])
            if not page and found[0] not in STOCK.split():
                logging.getLogger(__name__).warning(f"{name}: give {found[0]} a page in links.py")
        linked.append(line)
    lines[:] = linked
