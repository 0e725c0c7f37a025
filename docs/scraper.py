"""The order of the gallery's scripts, and the picture that each one shows."""

from pathlib import Path

ORDER = [
    "quick_start",
    # Case studies
    "warming",
    "trial_with_dropout",
    "age_at_surgery",
    "cash_incentive",
    "budworm_doses",
    "fly_early",
    "income_and_life",
    "close_elections",
    "chick_growth",
    "poll_tracker",
    "women_at_work",
    "centile_chart",
    # Displays
    "journal_figure",
    "overlaid_watercolors",
    "posterior",
    "seaborn_grid",
    # Draws, one at a time
    "animated_regression",
    "treatment_and_control",
    "piling_up",
    "poll_ranks",
    "grid_of_draws",
    # Hsiang's figures
    "first_watercolor",
    "figure_2",
    "figure_3",
    "figure_4",
]


def place(script):
    """Where a script comes in the gallery. One that is not listed comes last."""
    name = Path(script).stem
    return (ORDER.index(name) if name in ORDER else len(ORDER)), name


def saved_picture(block, block_vars, gallery_conf):
    """Show the PNG or GIF that a script saves, and clear away its other files."""
    script, shown = Path(block_vars["src_file"]), []
    title = script.read_text("utf-8").splitlines()[1]
    for saved in set(script.parent.glob(f"{script.stem}.*")) - {script}:
        if saved.suffix in (".png", ".gif"):
            target = Path(next(block_vars["image_path_iterator"])).with_suffix(saved.suffix)
            path = saved.replace(target).relative_to(gallery_conf["src_dir"]).as_posix()
            shown.append(f"\n.. image:: /{path}\n   :alt: {title}\n")
        else:
            saved.unlink()
    return "".join(shown)
