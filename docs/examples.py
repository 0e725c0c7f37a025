"""
Run the Python examples in the README and these pages.

    python docs/examples.py [page.md ...]

Each block runs by itself. If a picture follows a block, the block's last
expression is that picture, and this command draws it anew. The tests run the same blocks.
"""

import ast
import io
import os
import re
import sys
import tempfile
from contextlib import redirect_stdout
from pathlib import Path

DOCS = Path(__file__).resolve().parent
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]
BLOCK = re.compile(r"```python\n(.*?)```(?:\n\n!\[[^]]*\]\((.*?)\))?", re.DOTALL)


def shown_by(page):
    """Run a page's blocks in the current folder, and yield each picture's link and its plot."""
    for code, picture in BLOCK.findall(page.read_text("utf-8")):
        module, names = ast.parse(code), {"__name__": "__main__"}
        last = module.body.pop() if picture else None
        exec(compile(module, str(page), "exec"), names)
        if last:
            yield picture, eval(compile(ast.Expression(last.value), str(page), "eval"), names)


def with_output(text):
    """A page's text, with what each block prints set beneath it. The blocks run in this folder."""

    def followed(block):
        if "print(" not in block[1]:
            return block[0]
        with redirect_stdout(io.StringIO()) as printed:
            exec(block[1], {"__name__": "__main__"})
        kind = "table" if "  " in printed.getvalue() else "prose"
        shown = f"\n\n```{{code-block}} none\n:class: printed-{kind}\n{printed.getvalue()}```"
        return block[0].replace("\n```", "\n```" + shown, 1) if printed.getvalue() else block[0]

    return BLOCK.sub(followed, text)


def run(page, pictures, dpi):
    """Run a page's blocks, and save their pictures in `pictures`."""
    for picture, shown in shown_by(page):
        target = Path(pictures, Path(picture).name)
        options = {"dpi": dpi, "verbose": False}
        shown.save(target, **{"dpi": min(dpi, 100)} if target.suffix == ".gif" else options)


if __name__ == "__main__":
    pages = [Path(name).resolve() for name in sys.argv[1:]] or PAGES
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for page in pages:
            run(page, DOCS / "images", dpi=130)
        os.chdir(DOCS)
