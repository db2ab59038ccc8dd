rule check_answers:
    input:
        tables=lambda wildcards: PLANS[wildcards.study].checked_tables,
        stamp=stamp_of("checks"),
    output:
        checks=temp("results/{study}/.shards/checks/{shard}.parquet"),
    log:
        "results/{study}/logs/checks/{shard}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        study=study_of,
        digest=digest_of("checks"),
    script:
        "../scripts/checks.py"
