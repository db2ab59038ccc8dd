rule expand_grid:
    input:
        stamp=stamp_of("grid"),
    output:
        "results/{study}/grid.parquet",
    log:
        "results/{study}/logs/grid.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        study=study_of,
        digest=digest_of("grid"),
    script:
        "../scripts/grid.py"
