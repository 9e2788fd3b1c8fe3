import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[1]
MAY_IMPORT = {"pipeline": {"data", "models", "evaluation"}, "data": set(), "models": set(), "evaluation": set()}
# The parts of pipeline/, from the top. Each imports only those on later lines.
LAYERS = (
    ("interface",),
    ("commands",),
    ("experiments", "streaming"),
    ("reports",),
    ("runs",),
    ("metrics",),
    ("detection",),
    ("settings",),
    ("files", "csv_text", "records", "console"),
    ("errors",),
)


def imported(path):
    package = ".".join(["tsadlab", *path.relative_to(CHECKOUT).parent.parts])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def folders_imported(paths):
    return {name.split(".")[1] for path in paths for name in imported(path) if name.startswith("tsadlab.")}


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_run_one_way(folder):
    assert folders_imported((CHECKOUT / folder).rglob("*.py")) - {folder} == MAY_IMPORT[folder]


def test_the_entry_points_import_only_the_pipeline():
    assert folders_imported(CHECKOUT.glob("*.py")) == {"pipeline"}


def test_the_pipelines_parts_import_downwards():
    depth = {part: level for level, parts in enumerate(LAYERS) for part in parts}
    for path in set((CHECKOUT / "pipeline").rglob("*.py")) - {CHECKOUT / "pipeline/__init__.py"}:
        own = path.relative_to(CHECKOUT / "pipeline").parts[0].removesuffix(".py")
        used = {name.split(".")[2] for name in imported(path) if name.startswith("tsadlab.pipeline.")} - {own}
        assert all(depth[part] > depth[own] for part in used), path
