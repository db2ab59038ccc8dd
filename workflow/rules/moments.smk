rule compute_moments:
    input:
        grid="results/{study}/grid.parquet",
        stamp=stamp_of("moments"),
    output:
        moments=temp("results/{study}/.shards/moments/{shard}.parquet"),
    log:
        "results/{study}/logs/moments/{shard}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        study=study_of,
        shard=shard_of("moments"),
        digest=digest_of("moments"),
    script:
        "../scripts/moments.py"
