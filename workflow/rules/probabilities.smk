rule evaluate_probabilities:
    input:
        grid="results/{study}/grid.parquet",
        eigenpairs=lambda wildcards: PLANS[wildcards.study].eigenpairs(wildcards.shard),
        stamp=stamp_of("probabilities"),
    output:
        probabilities=temp("results/{study}/.shards/probabilities/{shard}.parquet"),
        accuracy=temp("results/{study}/.shards/accuracy/{shard}.parquet"),
    log:
        "results/{study}/logs/probabilities/{shard}.log",
    priority: 1  # long jobs first, so that short ones fill the gaps
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        study=study_of,
        shard=shard_of("probabilities"),
        digest=digest_of("probabilities"),
    script:
        "../scripts/probabilities.py"
