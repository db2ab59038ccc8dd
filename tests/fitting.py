"""A small fit, and its tables made without Snakemake."""

from pathlib import Path

from eigenstep.config.loading import load_mapping
from eigenstep.runs.fit_plan import FIT_TABLES, FitPlan
from eigenstep.stages.fits.bootstrap import write_bootstrap
from eigenstep.stages.fits.derived import write_derived
from eigenstep.stages.fits.estimates import write_estimates
from eigenstep.stages.fits.forecast import write_forecast
from eigenstep.stages.fits.hidden import write_hidden
from eigenstep.stages.fits.merge import merge_models

COUNTS = "t,n\n0,2\n1,5\n2,6\n4,13\n"  # 11 arrivals in a time of 4


def model(birth="a", death="0", free="a", **parameters):
    process = {"birth": birth, "death": death, "parameters": parameters or {"a": 1}}
    return {"process": process, "free": free}


def loaded(folder, counts=COUNTS, **changes):
    (folder / "counts.csv").write_text(counts)
    keys = {"data": "counts.csv", "models": {"poisson": model()}} | changes
    return load_mapping({"fits": {"f": keys}}, folder).fits[0]


def computed(fit, root):
    """The folder of its tables."""
    plan = FitPlan(fit)

    def part(table, name):
        path = Path(root, plan.folder, ".models", table, f"{name}.parquet")
        path.parent.mkdir(parents=True, exist_ok=True)
        return str(path)

    for name in fit.models:
        paths = {table: part(table, name) for table in FIT_TABLES}
        write_estimates(fit, name, paths)
        if fit.forecast is not None:
            write_forecast(fit, name, paths["estimates"], paths)
        if fit.models[name].derived:
            write_derived(fit, name, paths["estimates"], part("derived", name))
        if name in fit.hidden:
            write_hidden(fit, name, paths["estimates"], part("hidden", name))
        for shard, replicates in plan.replicates.items():
            path = part("bootstrap", f"{name}-{shard}")
            write_bootstrap(fit, name, replicates, paths["estimates"], path, lambda *_: None)
    for table in FIT_TABLES:
        if parts := [root / path for path in plan.parts(table)]:
            merge_models(fit, table, parts, root / plan.folder / f"{table}.parquet")
    return root / plan.folder
