"""Fail when a folder imports from one that is named after it on the command line."""

import ast
import sys
from collections.abc import Iterator
from pathlib import Path


def imported_folders(path: Path) -> Iterator[tuple[int, str]]:
    """Yield the line and top-level folder of each import of Stook's own code."""
    package = ["stook", *path.parent.parts]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            modules = [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) - node.level + 1] if node.level else []
            start += node.module.split(".") if node.module else []
            modules = [[*start, alias.name] for alias in node.names]
        else:
            continue
        for module in modules:
            if module[0] == "stook":
                yield node.lineno, module[1] if len(module) > 1 else "stook"


def faults(folders: list[str]) -> Iterator[str]:
    for position, folder in enumerate(folders):
        for path in sorted(Path(folder).rglob("*.py")):
            for line, imported in imported_folders(path):
                if imported not in folders[: position + 1]:
                    yield f"{path}:{line}: {folder}/ may not import {imported}"


if __name__ == "__main__":
    sys.exit("\n".join(faults(sys.argv[1:])) or 0)
