rule merge_shards:
    input:
        lambda wildcards: PLANS[wildcards.study].parts(wildcards.table),
    output:
        "results/{study}/{table}.parquet",
    log:
        "results/{study}/logs/merge/{table}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=lambda wildcards, attempt: attempt * 1000,
        runtime=minutes,
    params:
        digest=lambda wildcards: PLANS[wildcards.study].table_digest(wildcards.table),
    script:
        "../scripts/merge.py"
