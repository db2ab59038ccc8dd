rule compute_long_times:
    input:
        grid="results/{study}/grid.parquet",
        stamp=stamp_of("long_times"),
    output:
        long_times=temp("results/{study}/.shards/long_times/{shard}.parquet"),
        long_time_distributions=temp(
            "results/{study}/.shards/long_time_distributions/{shard}.parquet"
        ),
    log:
        "results/{study}/logs/long_times/{shard}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        study=study_of,
        shard=shard_of("long_times"),
        digest=digest_of("long_times"),
    script:
        "../scripts/long_times.py"
