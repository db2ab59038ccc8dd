# A folder as output is emptied before its job runs, so no figure outlives its point.
rule plot_figures:
    input:
        tables=lambda wildcards: PLANS[wildcards.study].tables,
        stamp=stamp_of("figures"),
    output:
        figures=report(
            directory("results/{study}/figures"),
            patterns=["{name}.png"],
            caption="../report/figure.rst",
            category=lambda wildcards: CATEGORIES[wildcards.study],
            labels={"figure": "{name}"},
        ),
        captions=directory("results/{study}/.captions"),
    log:
        "results/{study}/logs/figures.log",
    conda:
        ENVIRONMENT
    # Several studies keep the cores busier with one each, since each worker has to warm up.
    threads: 2 if len(PLANS) == 1 else 1
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        study=study_of,
        digest=digest_of("figures"),
    script:
        "../scripts/figures.py"
