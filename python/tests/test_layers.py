"""The Rust modules import one another in one direction."""

import graphlib
import re
from pathlib import Path

import pytest

CRATES = Path(__file__).parents[2] / "crates"


def paths(tree):
    """Expand `a::{b, c::{d}}` into a list of paths."""
    while group := re.search(r"([\w:]*)\{([^{}]*)\}", tree):
        items = ",".join(group[1] + item.strip() for item in group[2].split(",") if item.strip())
        tree = tree[: group.start()] + items + tree[group.end() :]
    return [tuple(path.strip().split("::")) for path in tree.split(",")]


def imports(crate):
    """Yield each module with a module that it names."""
    root = CRATES / crate / "src"
    files = {file: file.relative_to(root).with_suffix("").parts for file in root.rglob("*.rs")}
    modules = {file: parts[:-1] if parts[-1] in ("mod", "lib") else parts for file, parts in files.items()}
    for file, module in modules.items():
        code = re.sub(r"//.*", "", re.split(r"#\[cfg\(test\)\]\s*mod tests \{", file.read_text())[0])
        for tree in re.findall(r"\b(?:crate|super)::(?:\w+::)*(?:\w+|\{[^;]*\}(?=;))", code):
            for path in paths(tree):
                ups = path.count("super")
                full = module[: len(module) - ups] + path[ups:] if ups else path[1:]
                known = (full[:n] for n in range(len(full), -1, -1) if full[:n] in modules.values())
                yield module, next(known)


def siblings(crate):
    """Map each module to those in its own folder that it, or anything inside it, uses."""
    graph = {}
    for user, used in imports(crate):
        depth = next((n for n, pair in enumerate(zip(user, used, strict=False)) if pair[0] != pair[1]), None)
        if depth is not None:
            graph.setdefault("::".join(user[: depth + 1]), set()).add("::".join(used[: depth + 1]))
    return graph


@pytest.mark.parametrize("crate", ["core", "python"])
def test_no_two_modules_import_each_other(crate):
    graph = siblings(crate)
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) >= len(graph) > 2


def test_the_scheme_knows_no_grid_boundary_or_system():
    used = {
        "::".join(used[:2])
        for user, used in imports("core")
        if user[:1] == ("scheme",) and "tests" not in user
    }
    assert "line" in used
    assert not [name for name in used if re.match(r"grid|simulation|systems|forcing::", name)]
