"""Import a package's public names on first use, so that a program loads only what it needs."""

import ast
import importlib
import sys
from collections.abc import Callable
from typing import Any


def on_first_use(package: str) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """The `__getattr__` and `__dir__` of a package whose imports stand under `if TYPE_CHECKING`.

    Each name's module is read from those imports, so it is the one that mypy and editors see.
    """
    names = vars(sys.modules[package])
    modules = {
        alias.name: "." * node.level + (node.module or "")
        for node in ast.walk(ast.parse(names["__loader__"].get_source(package)))
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    }

    def load(name: str) -> Any:
        if name not in modules:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        names[name] = getattr(importlib.import_module(modules[name], package), name)
        return names[name]

    return load, lambda: sorted({*names, *modules})
