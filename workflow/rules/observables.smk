rule compute_observables:
    input:
        grid="results/{study}/grid.parquet",
        stamp=stamp_of("observables"),
    output:
        observables=temp("results/{study}/.shards/observables/{shard}.parquet"),
    log:
        "results/{study}/logs/observables/{shard}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        study=study_of,
        shard=shard_of("observables"),
        digest=digest_of("observables"),
    script:
        "../scripts/observables.py"
