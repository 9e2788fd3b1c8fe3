import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[1]
MAY_IMPORT = {"pipeline": {"data", "models", "evaluation"}, "data": set(), "models": set(), "evaluation": set()}
# The parts of each folder, from the top. Each imports only those on later lines.
LAYERS = {
    "pipeline": (
        ("interface",),
        ("commands",),
        ("experiments", "streaming", "tuning"),
        ("workflow",),
        ("reports",),
        ("runs",),
        ("metrics",),
        ("detection",),
        ("settings",),
        ("files", "csv_text", "records", "console"),
        ("errors",),
    ),
    "evaluation": (("api", "trial", "truth"), ("verdict",), ("alarms",), ("protocols",), ("core",)),
    "data": (
        ("registry",),
        ("published",),
        ("own", "preparation"),
        ("dataset",),
        ("reading",),
        ("locations", "locks"),
        ("errors",),
    ),
}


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
    assert folders_imported((CHECKOUT / folder).rglob("*.py")) - {folder, "moved_modules"} == MAY_IMPORT[folder]


def test_the_entry_points_import_only_the_pipeline():
    assert folders_imported(CHECKOUT.glob("*.py")) == {"pipeline"}


@pytest.mark.parametrize("folder", LAYERS)
def test_the_parts_of_a_folder_import_downwards(folder):
    depth = {part: level for level, parts in enumerate(LAYERS[folder]) for part in parts}
    for path in set((CHECKOUT / folder).rglob("*.py")) - {CHECKOUT / folder / "__init__.py"}:
        own = path.relative_to(CHECKOUT / folder).parts[0].removesuffix(".py")
        used = {name.split(".")[2] for name in imported(path) if name.startswith(f"tsadlab.{folder}.")} - {own}
        assert all(depth[part] > depth[own] for part in used), path
