rule compute_passage_cdf:
    input:
        grid="results/{study}/grid.parquet",
        stamp=stamp_of("passage_cdf"),
    output:
        passage_cdf=temp("results/{study}/.shards/passage_cdf/{shard}.parquet"),
    log:
        "results/{study}/logs/passage_cdf/{shard}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        study=study_of,
        shard=shard_of("passage_cdf"),
        digest=digest_of("passage_cdf"),
    script:
        "../scripts/passage_cdf.py"
