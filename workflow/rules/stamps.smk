# A stamp is named by a digest of what a step depends on. A new one reruns that step, even where
# Snakemake has lost its own records.
rule stamp:
    output:
        touch("results/{entry}/.stamps/{stamp}"),
    wildcard_constraints:
        stamp="(?!figures)[^/]+",
    priority: 3
    localrule: True
    threads: 1
    resources:
        mem_mb=100,
        runtime=1,


# The figures' digest covers the whole study or fit, so any change clears the old results first.
rule clear_stale:
    output:
        touch("results/{entry}/.stamps/figures-{digest}"),
    log:
        "results/{entry}/logs/clear-{digest}.log",
    priority: 4
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        inventory=lambda wildcards: inventory(PLANS[wildcards.entry]),
    script:
        "../scripts/stamps.py"
