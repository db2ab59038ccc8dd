"""The shape of the project: its layers, what importing costs, and its lists of dependencies."""

import ast
import re
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement

import eigenstep as es
from running import ROOT, python

PACKAGE = ROOT / "workflow/lib/eigenstep"
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
# A part may import itself and the parts in lower layers. So `chains` knows no process.
LAYERS = [
    "compiled digits errors isolation lazy limits multiprecision text_table tolerances version",
    "html_text inputs",
    "chains",
    "processes",
    "operators",
    "truncation",
    "solvers",
    "analysis",
    "inference",
    "plots",
    "tables",
    "config",
    "runs",
    "archive",
    "stages",
    "excerpt",
    "results",
    "api",
    "cli",
    "__init__ __main__",
]
LEVEL = {part: level for level, parts in enumerate(LAYERS) for part in parts.split()}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, path
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.slow
def test_imports_run_one_way():
    for path in PACKAGE.rglob("*.py"):
        part = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for name in imports(path):
            top, _, rest = name.partition(".")
            assert top != "snakemake", path
            assert part != "plots" or top not in ("pathlib", "os", "pyarrow"), path
            if top == "eigenstep" and (target := rest.partition(".")[0]) != part:
                assert LEVEL[target] < LEVEL[part], f"{path} imports {name}"


def test_importing_loads_nothing_heavy():
    heavy = {"scipy", "pandas", "matplotlib", "snakemake", "libsbml"}
    code = f"import sys; from eigenstep import *; print(sorted({heavy} & set(sys.modules)))"
    assert python(ROOT, "-c", code).stdout == "[]\n"


def test_the_smallest_jobs_load_no_numerics():
    modules = ", ".join(
        f"eigenstep.{name}" for name in ("runs.job", "stages.merge", "stages.stamps")
    )
    assert (
        python(ROOT, "-c", f"import sys, {modules}; print('numpy' in sys.modules)").stdout
        == "False\n"
    )


def test_the_package_offers_its_names_in_every_way():
    code = "import eigenstep as es; es.fit = 1; print('rates' in dir(es), hasattr(es, 'x'), es.fit)"
    assert python(ROOT, "-c", code).stdout == "True False 1\n"
    assert python(ROOT, "-c", "from eigenstep import *; print(rates.__name__)").stdout == "rates\n"


@pytest.mark.slow
def test_reading_the_snakefile_loads_nothing_heavy(tmp_path):
    heavy = "bool({'scipy', 'pandas', 'matplotlib'} & set(sys.modules))"
    (tmp_path / "Snakefile").write_text(f"include: {str(ROOT / 'Snakefile')!r}\nprint({heavy})\n")
    assert python(tmp_path, "-m", "snakemake", "--list-rules").stdout.splitlines()[0] == "False"


def test_the_conda_environment_matches_pyproject():
    conda = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    wanted = [
        f"python{PROJECT['requires-python']}",
        *(re.sub(r"\[.*\]", "", line) for line in PROJECT["dependencies"]),
        *PROJECT["optional-dependencies"]["sbml"],
    ]
    assert sorted(conda) == sorted(wanted)


@pytest.mark.parametrize(
    ("file", "extras"),
    [("requirements.txt", ["build", "sbml"]), ("requirements-dev.txt", ["build", "sbml", "dev"])],
)
def test_the_pins_satisfy_pyproject(file, extras):
    pins = dict(re.findall(r"^([\w.-]+)==(\S+)", (ROOT / file).read_text(), flags=re.MULTILINE))
    wanted = PROJECT["dependencies"] + [
        line for extra in extras for line in PROJECT["optional-dependencies"][extra]
    ]
    for requirement in map(Requirement, wanted):
        assert pins[requirement.name] in requirement.specifier


def test_the_citation_has_the_current_version():
    assert (
        yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))["version"]
        == es.__version__
    )
