"""The rules of docs/architecture.md that can be read off the source."""

import ast
from collections import Counter

from tests.support.tools import ROOT

# Each may import only from those before it, and from the small modules at the top of the package.
LAYERS = (
    *("spec", "recordings", "design", "fixed", "codegen", "targets", "verify", "report"),
    *("search", "pipeline", "studies", "api", "testing", "cli", "__main__"),
)
PACKAGE = ROOT / "firgen"
TREES = {
    path.relative_to(PACKAGE): ast.parse(path.read_text(encoding="utf-8"))
    for path in PACKAGE.rglob("*.py")
}


def rank(name):
    return LAYERS.index(name) if name in LAYERS else -1


def imported(tree):
    """The second word of each name that is imported from firgen, wherever the import stands."""
    for node in ast.walk(tree):
        names = [alias.name for alias in getattr(node, "names", ()) if isinstance(alias, ast.alias)]
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            names = [f"{node.module}.{name}" for name in names]
        yield from (name.split(".")[1] for name in names if name.startswith("firgen."))


def test_imports_go_one_way():
    backward = [
        f"{path} imports {name}"
        for path, tree in TREES.items()
        if (own := path.parts[0].removesuffix(".py")) != "__init__"
        for name in imported(tree)
        if rank(name) > rank(own)
    ]
    assert backward == []


def test_every_package_has_its_place_in_the_order():
    assert {path.parts[0] for path in TREES if len(path.parts) > 1} <= set(LAYERS)


def test_no_two_classes_share_a_name():
    nodes = (node for tree in TREES.values() for node in tree.body)
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1 and name[0] != "_"] == []
