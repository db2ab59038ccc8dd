import pytest

from eigenstep.runs.fingerprint import PACKAGE
from eigenstep.runs.imports import source_files

FILES = {
    "__init__": "if TYPE_CHECKING:\n    from pkg.plots import draw\n    from pkg.b.deep import f",
    "plots": "",
    "a/__init__": "",
    "a/near": "",
    "b/__init__": "",
    "b/deep": "",
    "c/__init__": "from .inner import g",
    "c/inner": "",
    "c/other": "",
}
DEEP = {"b/__init__", "b/deep"}


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("import os, numpy.linalg", set()),
        ("import pkg.b.deep", DEEP),
        ("import pkg.b.deep as deep", DEEP),
        ("from pkg.b import deep", DEEP),
        ("from pkg.b.deep import *", DEEP),
        ("from pkg import f", {"plots", *DEEP}),
        ("from .. import f as h", {"plots", *DEEP}),
        ("from ..b.deep import f", DEEP),
        ("from . import near", {"a/near"}),
        ("def h():\n    import pkg.b.deep", DEEP),
        ("try:\n    pass\nexcept OSError:\n    import pkg.b.deep", DEEP),
        ("importlib.import_module('pkg.b.deep')", DEEP),
        ("from pkg import b\nb.deep.f()", DEEP),
        ("import pkg.a.near\npkg.f()", {"a/near", "plots", *DEEP}),
        ("from pkg.c import g", {"c/__init__", "c/inner"}),
        ("import pkg.c.other", {"c/__init__", "c/inner", "c/other"}),
        ("import pkg", {"plots", *DEEP}),
        ("from pkg import *", {"plots", *DEEP}),
    ],
)
def test_every_way_of_importing_is_followed(tmp_path, source, expected):
    root = tmp_path / "pkg"
    for name, text in (FILES | {"a/stage": source}).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / f"{name}.py").write_text(text)
    found = source_files(root, ["pkg.a.stage"])
    names = {path.relative_to(root).with_suffix("").as_posix() for path in found}
    assert names == {"__init__", "a/__init__", "a/stage", *expected}


def test_only_the_figures_depend_on_plotting_code():
    drawing = [
        path.stem
        for folder in ("stages", "solvers", "solvers/expansions", "solvers/master")
        for path in (PACKAGE / folder).glob("*.py")
        if PACKAGE / "plots/style.py"
        in source_files(PACKAGE, [f"eigenstep.{folder.replace('/', '.')}.{path.stem}"])
    ]
    assert drawing == ["figures"]
