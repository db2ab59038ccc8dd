rule compute_eigenpairs:
    input:
        grid="results/{study}/grid.parquet",
        stamp=stamp_of("eigenpairs"),
    output:
        "results/{study}/eigenpairs/{shard}.parquet",
    log:
        "results/{study}/logs/eigenpairs/{shard}.log",
    priority: 2
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        study=study_of,
        shard=shard_of("eigenpairs"),
        digest=digest_of("eigenpairs"),
    script:
        "../scripts/eigenpairs.py"
