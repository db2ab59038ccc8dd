rule compute_passages:
    input:
        grid="results/{study}/grid.parquet",
        stamp=stamp_of("passages"),
    output:
        passages=temp("results/{study}/.shards/passages/{shard}.parquet"),
    log:
        "results/{study}/logs/passages/{shard}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        study=study_of,
        shard=shard_of("passages"),
        digest=digest_of("passages"),
    script:
        "../scripts/passages.py"
