import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("OMP_NUM_THREADS", "1")  # tests run side by side
settings.register_profile("quick", max_examples=40, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture
def reference():
    """The folder of published values, which keep their own licences and are not kept here."""
    if "EIGENSTEP_REFERENCE" not in os.environ:
        pytest.skip("EIGENSTEP_REFERENCE is not set")
    return Path(os.environ["EIGENSTEP_REFERENCE"])


@pytest.fixture(params=["closed form", "chain"])
def both_ways(request, monkeypatch):
    """Linear rates make good oracles for the general solvers, which closed forms would bypass."""
    from eigenstep import limits
    from eigenstep.solvers.closed_form import varying

    varying._from_zero.cache_clear()
    if request.param == "chain":
        monkeypatch.setattr(limits, "PANELS", 0)
    yield
    varying._from_zero.cache_clear()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent.name == "workflow":
            item.add_marker(pytest.mark.pipeline)
