"""Imports run one way, and everything imported is declared."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib.metadata import requires
from importlib.util import resolve_name
from pathlib import Path

import pytest

import plotnine_vw

ROOT = Path(plotnine_vw.__file__).parent
# Each part may import only from the parts before it.
CORE = ["arrays", "options", "data", "inference", "curves", "gam", "series", "smoothers"]
CORE += ["validation", "estimation"]
ORDER = [*CORE]
ORDER += ["adapters", "ink", "render", "_plotnine", "standalone", "stats", "geoms", "animation"]
ORDER += ["captions", "axes", "inspection", "scales", "theme", "__init__"]
FORBIDDEN = {
    **dict.fromkeys(CORE, {"plotnine", "matplotlib"}),
    "adapters": {"plotnine", "matplotlib"},
    "ink": {"plotnine", "matplotlib"},
    "render": {"plotnine", "pandas", *CORE},
    "stats": {"matplotlib", "render"},
    "geoms": {"stats"},
}
MODULES = {path.relative_to(ROOT).with_suffix("").parts: path for path in ROOT.rglob("*.py")}


def imports():
    """Each module's path in the package, with every dotted name that it imports, anywhere."""
    for module, path in MODULES.items():
        package = ".".join(["plotnine_vw", *module[:-1]])
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((module, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                source = resolve_name("." * node.level + (node.module or ""), package)
                yield from ((module, [*source.split("."), alias.name]) for alias in node.names)


def place(module):
    return ORDER.index(module[0])


def test_imports_run_one_way():
    for module, name in imports():
        ours = name[0] == "plotnine_vw"
        # Our warnings are plotnine's too, so that users' filters catch them.
        is_allowed = name[-1] == "PlotnineWarning" and module == ("options", "errors")
        assert is_allowed or name[ours] not in FORBIDDEN.get(module[0], ()), (module, name)
        assert not ours or place(name[1:]) <= place(module), (module, name)


def test_no_files_import_each_other():
    graph = TopologicalSorter()
    for module, name in imports():
        if name[0] == "plotnine_vw":
            graph.add(module, tuple(name[1:] if tuple(name[1:]) in MODULES else name[1:-1]))
    assert set(graph.static_order()) <= MODULES.keys()


def test_plotnines_private_modules_and_patsy_stay_in_their_own_files():
    private = {m for m, name in imports() if name[0] == "plotnine" and "._" in ".".join(name)}
    assert private == {("_plotnine", "compat")}
    patsy = {module[-1] for module, name in imports() if name[0] == "patsy"}
    assert patsy == {"controls", "design", "formula"}


def test_the_engine_never_sees_the_settings():
    engine = (
        module for module, name in imports() if name[:3] == [ROOT.name, "options", "settings"]
    )
    assert not {module[0] for module in engine} & {"data", "inference", "gam"}


@pytest.mark.parametrize(
    "kinds, owners",
    [
        (
            r"Cox|COX|NegativeBinomial|NEGATIVE_BINOMIAL|CheckLoss|Counts|RiskDesign",
            ("gam.likelihoods",),
        ),
        (r"Independent|Clustered|Series|RandomGroups|Clusters|Blocks", ("inference", "series")),
    ],
)
def test_only_a_table_names_a_likelihood_or_a_dependence_from_outside(kinds, owners):
    tables = ("smoothers.specification",)
    ours = ((module, name) for module, name in imports() if name[0] == ROOT.name)
    for module in {module for module, name in ours if re.fullmatch(kinds, name[-1])}:
        assert ".".join(module).startswith((*owners, *tables)), module


def test_the_engine_does_not_ask_which_likelihood_or_dependence_it_has():
    asks = (
        r"(likelihood|dependence)(\.name)? (is|==|!=) (?!None)|isinstance\((\w+\.)?(likeli|depend)"
    )
    asking = ast.Compare, ast.Call
    for module, path in MODULES.items():
        if module[0] in ("inference", "gam"):
            tests = (
                n for n in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(n, asking)
            )
            assert not any(re.search(asks, ast.unparse(node)) for node in tests), module


def test_folders_are_at_most_three_deep():
    assert max(map(len, MODULES)) <= 3  # a file in two folders within the package's own


def test_every_import_is_declared():
    declared = {re.split(r"\W", line)[0] for line in requires("plotnine_vw") if "test" not in line}
    packages = {"PIL": "pillow", "sklearn": "scikit"}
    # pyfixest is imported only to read a model that it has made.
    needed = (name for m, name in imports() if (m[-1], name[0]) != ("from_pyfixest", "pyfixest"))
    used = {packages.get(name[0], name[0]) for name in needed}
    assert used - sys.stdlib_module_names - declared == {"plotnine_vw", "typing_extensions"}
    # Type checkers bring their own copy of that one, and it is imported only for them.
    for path in MODULES.values():
        lines = re.findall(r".*\n.*typing_extensions", path.read_text("utf-8"))
        assert all(line.startswith("if TYPE_CHECKING:") for line in lines), path


def test_importing_loads_no_other_library():
    code = (
        "import sys, plotnine; top = lambda: {name.split('.')[0] for name in sys.modules}; "
        "before = top(); import plotnine_vw; print(*top() - before)"
    )
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert loaded - sys.stdlib_module_names == {"plotnine_vw"}
