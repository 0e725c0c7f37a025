"""Shows the PNG or GIF that a gallery script saves, and clears away its other files."""

from pathlib import Path

from sphinx_gallery.scrapers import figure_rst


def saved_picture(block, block_vars, gallery_conf):
    script, shown = Path(block_vars["src_file"]), []
    for saved in set(script.parent.glob(f"{script.stem}.*")) - {script}:
        if saved.suffix in (".png", ".gif"):
            target = Path(next(block_vars["image_path_iterator"])).with_suffix(saved.suffix)
            shown.append(str(saved.replace(target)))
        else:
            saved.unlink()
    return figure_rst(shown, gallery_conf["src_dir"])
