"""Which of the package's modules a module depends on, read from the source without running it.

A module depends on what it imports, anywhere in its text, and on the `__init__.py` of each package
above it. An `__init__.py` also runs its re-exports, but to follow them all would tie every module
to the whole package, plots included. So a name that it only imports and lists in `__all__` counts
just for those who ask for that name, or for the package itself.
"""

import ast
import functools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from importlib.util import resolve_name
from pathlib import Path


@dataclass(frozen=True)
class _Imports:
    needed: list[str]  # dotted names, of modules or of something in one
    offered: list[tuple[str, str]]  # each re-export, and the dotted name that it stands for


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
            asked = [origin for export, origin in imports.offered if export in parts[depth:][:1]]
            only_passing = depth < len(parts) and _file(root, parts[: depth + 1])
            if not (asked or only_passing):
                asked = [origin for _, origin in imports.offered]
            steps.append((path, imports.needed + asked))
    return steps


@functools.cache
def _file(root: Path, parts: tuple[str, ...]) -> Path | None:
    if parts[0] != root.name:
        return None
    stem = root.parent.joinpath(*parts)
    return next(filter(Path.is_file, [stem / "__init__.py", Path(f"{stem}.py")]), None)


@functools.cache
def _imports(root: Path, path: Path) -> _Imports:
    nodes = list(ast.walk(ast.parse(path.read_bytes())))
    package = ".".join(path.parent.relative_to(root.parent).parts)
    bound = [pair for node in nodes for pair in _bindings(node, package)]
    exports = _re_exports(nodes) if path.name == "__init__.py" else set()
    needed = [origin for name, origin in bound if name not in exports]
    # A name for a package also reaches whatever others have imported into it.
    packages = {root.name: root.name} | {
        name: origin for name, origin in bound if root.parent.joinpath(*origin.split(".")).is_dir()
    }
    return _Imports(
        [*needed, *_attributes(nodes, packages)], [pair for pair in bound if pair[0] in exports]
    )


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


def _re_exports(nodes: list[ast.AST]) -> set[str]:
    """The names in `__all__` that the file itself does not use."""
    listed: set[str] = set()
    for node in nodes:
        match node:
            case ast.Assign([ast.Name("__all__")], ast.List(items) | ast.Tuple(items)):
                listed = {str(item.value) for item in items if isinstance(item, ast.Constant)}
    return listed - {node.id for node in nodes if isinstance(node, ast.Name)}


def _attributes(nodes: list[ast.AST], packages: dict[str, str]) -> Iterator[str]:
    """The whole dotted name of each `package.a.b` in the text."""
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    inner = {node.value for node in attributes}
    for outermost in set(attributes) - inner:
        node: ast.expr = outermost
        parts: list[str] = []
        while isinstance(node, ast.Attribute):
            parts.insert(0, node.attr)
            node = node.value
        if isinstance(node, ast.Name) and node.id in packages:
            yield ".".join([packages[node.id], *parts])
