# config -> grid -> eigenpairs -> probabilities -> convergence -> figures -> archive
from snakemake.utils import min_version

min_version("9.27")


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"


rule all:
    default_target: True
    input:
        [f"{plan.folder}/summary.txt" for plan in PLANS.values()],
        [stamp for plan in PLANS.values() for stamp in plan.stamps()],


# The numbers alone, without figures.
rule tables:
    input:
        [table for plan in PLANS.values() for table in plan.tables],
        [stamp for plan in PLANS.values() for stamp in plan.stamps(numbers_only=True)],


include: "workflow/rules/grid.smk"
include: "workflow/rules/eigenpairs.smk"
include: "workflow/rules/probabilities.smk"
include: "workflow/rules/analysis.smk"
include: "workflow/rules/convergence.smk"
include: "workflow/rules/merge.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/archive.smk"


onsuccess:
    print(closing_summary(PLANS.values()), end="")
