"""Imports run one way, and everything imported is declared."""

import ast
import re
import subprocess
import sys
from importlib.metadata import requires
from importlib.util import resolve_name
from pathlib import Path

import plotnine_vw

ROOT = Path(plotnine_vw.__file__).parent
# Each part may import only from the parts before it.
ORDER = ["core", "render", "_compat", "_declare", "_docs", "_two_levels", "_layer", "stats"]
ORDER += ["geoms", "outcomes", "captions", "inspection", "theme", "__init__"]
FORBIDDEN = {
    "core": {"plotnine", "matplotlib"},
    "render": {"plotnine", "pandas", "core"},
    "stats": {"matplotlib", "render"},
    "geoms": {"stats"},
}


def imports():
    """Each part of the package, with every dotted name that it imports."""
    for path in ROOT.rglob("*.py"):
        parts = path.relative_to(ROOT).with_suffix("").parts
        package = ".".join(["plotnine_vw", *parts[:-1]])
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((parts[0], alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package)
                yield from ((parts[0], [*module.split("."), alias.name]) for alias in node.names)


def test_imports_run_one_way():
    for part, name in imports():
        target = name[name[0] == "plotnine_vw"]
        assert target not in FORBIDDEN.get(part, ()), (part, name)
        assert name[0] != "plotnine_vw" or ORDER.index(target) <= ORDER.index(part), (part, name)


def test_plotnines_private_modules_stay_in_one_file():
    private = {p for p, name in imports() if name[0] == "plotnine" and "._" in ".".join(name)}
    assert private == {"_compat"}


def test_every_import_is_declared():
    declared = {re.split(r"\W", line)[0] for line in requires("plotnine_vw") if "test" not in line}
    used = {name[0].replace("PIL", "pillow") for _, name in imports()}
    assert used - sys.stdlib_module_names - declared == {"plotnine_vw"}


def test_importing_loads_no_other_library():
    code = (
        "import sys, plotnine; top = lambda: {name.split('.')[0] for name in sys.modules}; "
        "before = top(); import plotnine_vw; print(*top() - before)"
    )
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert loaded - sys.stdlib_module_names == {"plotnine_vw"}
