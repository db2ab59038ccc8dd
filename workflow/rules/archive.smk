rule archive:
    input:
        [path for plan in PLANS.values() for path in plan.results + plan.stamps],
        warn_of_damage,
    output:
        "results/archive.zip",
    log:
        "results/.logs/archive.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=120,
    params:
        loaded=LOADED,
    script:
        "../scripts/archive.py"
