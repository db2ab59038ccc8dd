# config -> grid -> eigenpairs -> probabilities -> convergence -> figures -> archive
from snakemake.utils import min_version

min_version("9.27")


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/damage.smk"


rule all:
    default_target: True
    input:
        [path for plan in PLANS.values() for path in plan.results + plan.stamps],
        warn_of_damage,


# The numbers alone, without figures.
rule tables:
    input:
        [path for plan in PLANS.values() for path in plan.tables + plan.stamps],
        warn_of_damage,


include: "workflow/rules/stamps.smk"
include: "workflow/rules/grid.smk"


for stage in STAGES:

    include: f"workflow/rules/{stage.name}.smk"


include: "workflow/rules/merge.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/summary.smk"
include: "workflow/rules/fits.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/archive.smk"


onsuccess:
    print(closing_summary(PLANS.values()), end="")
