rule summarise:
    input:
        tables=lambda wildcards: PLANS[wildcards.study].tables,
        figures="results/{study}/figures",
    output:
        "results/{study}/summary.txt",
    log:
        "results/{study}/logs/summary.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        study=study_of,
        digest=digest_of("figures"),
    script:
        "../scripts/summary.py"
