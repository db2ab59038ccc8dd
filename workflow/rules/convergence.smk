rule walk_ladders:
    input:
        stamp=stamp_of("convergence"),
    output:
        convergence=temp("results/{study}/.shards/convergence/{shard}.parquet"),
    log:
        "results/{study}/logs/convergence/{shard}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        study=study_of,
        shard=shard_of("convergence"),
        digest=digest_of("convergence"),
    script:
        "../scripts/convergence.py"
