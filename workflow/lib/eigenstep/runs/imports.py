"""Which of the package's modules a module depends on, read from the source without running it.

A module depends on what it imports, anywhere in its text, and on the `__init__.py` of each package
above it. What the package's own `__init__.py` imports under `if TYPE_CHECKING` it loads on demand,
so that counts just for those who ask for the package itself, or for a name in it that is no module.
"""

import ast
import functools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from importlib.util import resolve_name
from pathlib import Path

_BLOCKS = ("body", "orelse", "handlers", "finalbody", "cases")  # that hold statements


@dataclass(frozen=True)
class _Imports:
    needed: list[str]  # dotted names, of modules or of something in one
    offered: list[str]  # on demand


def source_files(root: Path, names: Iterable[str]) -> list[Path]:
    """The files in the package folder `root` that these dotted names depend on."""
    files: set[Path] = set()
    seen: set[str] = set()
    waiting = list(names)
    while waiting:
        if (name := waiting.pop()) not in seen:
            seen.add(name)
            for path, further in _on_the_way(root, name):
                files.add(path)
                waiting += further
    return sorted(files)


@functools.cache
def _on_the_way(root: Path, name: str) -> list[tuple[Path, list[str]]]:
    """Each file that the dotted name passes through, with the names that it leads on to."""
    parts = tuple(name.split("."))
    steps = []
    for depth in range(1, len(parts) + 1):
        if path := _file(root, parts[:depth]):
            imports = _imports(root, path)
            only_passing = depth < len(parts) and _file(root, parts[: depth + 1])
            steps.append((path, imports.needed + ([] if only_passing else imports.offered)))
    return steps


@functools.cache
def _file(root: Path, parts: tuple[str, ...]) -> Path | None:
    if parts[0] != root.name:
        return None
    stem = root.parent.joinpath(*parts)
    return next(filter(Path.is_file, [stem / "__init__.py", Path(f"{stem}.py")]), None)


@functools.cache
def _imports(root: Path, path: Path) -> _Imports:
    source = path.read_bytes()
    tree, package = ast.parse(source), ".".join(path.parent.relative_to(root.parent).parts)
    lazy = [
        inner
        for node in tree.body * (path == root / "__init__.py")
        if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
        for inner in node.body
    ]
    # Expressions are most of a tree, and only these calls make one matter.
    calls = b"import_module" in source or b"__import__" in source
    nodes = ast.walk(tree) if calls else _statements(tree)
    bound = [pair for node in nodes if node not in lazy for pair in _bindings(node, package)]
    # A name for a package also reaches whatever others have imported into it.
    packages = {name: origin for name, origin in bound if _is_package(root, origin)}
    if any(name.startswith(f"{root.name}.") for name, _ in bound):
        packages[root.name] = root.name
    return _Imports(
        [*(origin for _, origin in bound), *(_attributes(tree, packages) if packages else ())],
        [origin for node in lazy for _, origin in _bindings(node, package)],
    )


def _is_package(root: Path, name: str) -> bool:
    path = _file(root, tuple(name.split(".")))
    return path is not None and path.name == "__init__.py"


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    for block in _BLOCKS:
        for inner in getattr(node, block, ()):
            yield inner
            yield from _statements(inner)


def _bindings(node: ast.AST, package: str) -> Iterator[tuple[str, str]]:
    """The name that an import binds, if it is a plain one, and the dotted name imported."""
    match node:
        case ast.Import(names):
            for alias in names:
                yield alias.asname or alias.name, alias.name
        case ast.ImportFrom(module, names, level):
            source = resolve_name("." * level + (module or ""), package)
            for alias in names:
                yield alias.asname or alias.name, f"{source}.{alias.name}"
        case ast.Call(
            ast.Name("import_module" | "__import__") | ast.Attribute(attr="import_module"),
            [ast.Constant(str(name)), *_],
        ):
            yield "", resolve_name(name, package)


def _attributes(tree: ast.AST, packages: dict[str, str]) -> Iterator[str]:
    """The whole dotted name of each `package.a.b` in the text."""
    attributes = [node for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
    inner = {node.value for node in attributes}
    for outermost in set(attributes) - inner:
        node: ast.expr = outermost
        parts: list[str] = []
        while isinstance(node, ast.Attribute):
            parts.insert(0, node.attr)
            node = node.value
        if isinstance(node, ast.Name) and node.id in packages:
            yield ".".join([packages[node.id], *parts])
