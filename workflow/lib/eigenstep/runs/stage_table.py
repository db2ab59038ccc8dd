"""The sharded stages. A new one is its file in `stages`, its rule and script, and a line here."""

from collections.abc import Callable
from dataclasses import dataclass

from eigenstep.config.study import Study
from eigenstep.runs.sharding import (
    Shards,
    by_cdfs,
    by_expansion,
    by_ladder,
    by_method,
    by_observables,
    by_passages,
    of_one_species,
    one_if_asked,
    whatever_the_method,
)


@dataclass(frozen=True)
class Stage:
    name: str  # also of its module, its rule file and its script
    split: Callable[[Study], Shards]
    reads: tuple[str, ...]  # the keys of the study that it depends on, besides the cases
    tables: tuple[str, ...] = ()  # into which its shards are merged
    after: tuple[str, ...] = ("grid",)  # the stages whose results it reads
    reads_only_to_choose: bool = False  # if so, fixed settings do not depend on `reads`


_ASKED = ("times", "states", "written_grids")
CHECKED = ("observables", "passages", "passage_cdf")  # the tables that `checks` reads
STAGES = (
    Stage("eigenpairs", by_expansion, _ASKED, reads_only_to_choose=True),
    Stage(
        "probabilities", by_method, _ASKED, ("probabilities", "accuracy"), ("grid", "eigenpairs")
    ),
    Stage("moments", whatever_the_method, ("times",), ("moments",)),
    Stage("long_times", of_one_species, ("states",), ("long_times", "long_time_distributions")),
    Stage("observables", by_observables, ("times", "observables", "averaged"), ("observables",)),
    Stage("passages", by_passages, ("passages",), ("passages",)),
    Stage("passage_cdf", by_cdfs, ("times", "passages", "with_cdf"), ("passage_cdf",)),
    Stage("checks", one_if_asked, (), ("checks",), ("grid", *CHECKED)),
    Stage("convergence", by_ladder, (*_ASKED, "convergence"), ("convergence",), after=()),
)
TABLES = {table: stage.name for stage in STAGES for table in stage.tables}
