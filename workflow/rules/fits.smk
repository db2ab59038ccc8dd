rule fit_model:
    input:
        stamp=fit_stamp("estimates"),
    output:
        estimates="results/{fit}/.models/estimates/{model}.parquet",
        comparison="results/{fit}/.models/comparison/{model}.parquet",
        profiles="results/{fit}/.models/profiles/{model}.parquet",
        residuals="results/{fit}/.models/residuals/{model}.parquet",
    log:
        "results/{fit}/logs/estimates/{model}.log",
    priority: 2
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        fit=fit_of,
        digest=fit_digest("estimates"),
    script:
        "../scripts/fit_estimates.py"


rule forecast_model:
    input:
        estimates="results/{fit}/.models/estimates/{model}.parquet",
        stamp=fit_stamp("forecast"),
    output:
        forecast="results/{fit}/.models/forecast/{model}.parquet",
        forecast_uncertainty="results/{fit}/.models/forecast_uncertainty/{model}.parquet",
    log:
        "results/{fit}/logs/forecast/{model}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        fit=fit_of,
        digest=fit_digest("forecast"),
    script:
        "../scripts/fit_forecast.py"


rule smooth_model:
    input:
        estimates="results/{fit}/.models/estimates/{model}.parquet",
        stamp=fit_stamp("hidden"),
    output:
        "results/{fit}/.models/hidden/{model}.parquet",
    log:
        "results/{fit}/logs/hidden/{model}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        fit=fit_of,
        digest=fit_digest("hidden"),
    script:
        "../scripts/fit_hidden.py"


rule derive_model:
    input:
        estimates="results/{fit}/.models/estimates/{model}.parquet",
        stamp=fit_stamp("derived"),
    output:
        "results/{fit}/.models/derived/{model}.parquet",
    log:
        "results/{fit}/logs/derived/{model}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        fit=fit_of,
        digest=fit_digest("derived"),
    script:
        "../scripts/fit_derived.py"


rule bootstrap_model:
    input:
        estimates="results/{fit}/.models/estimates/{model}.parquet",
        stamp=fit_stamp("bootstrap"),
    output:
        "results/{fit}/.models/bootstrap/{model}-{batch}.parquet",
    log:
        "results/{fit}/logs/bootstrap/{model}-{batch}.log",
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        fit=fit_of,
        replicates=lambda wildcards: PLANS[wildcards.fit].replicates[wildcards.batch],
        digest=fit_digest("bootstrap"),
    script:
        "../scripts/fit_bootstrap.py"


rule merge_models:
    input:
        parts=lambda wildcards: PLANS[wildcards.fit].parts(wildcards.fit_table),
        stamp=fit_stamp("figures"),
    output:
        "results/{fit}/{fit_table}.parquet",
    log:
        "results/{fit}/logs/merge/{fit_table}.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        fit=fit_of,
        digest=fit_digest("figures"),
    script:
        "../scripts/fit_merge.py"


rule plot_fit:
    input:
        tables=lambda wildcards: PLANS[wildcards.fit].tables,
        stamp=fit_stamp("figures"),
    output:
        figures=report(
            directory("results/{fit}/figures"),
            patterns=["{name}.png"],
            caption="../report/figure.rst",
            category=lambda wildcards: CATEGORIES[wildcards.fit],
            labels={"figure": "{name}"},
        ),
        captions=directory("results/{fit}/.captions"),
    log:
        "results/{fit}/logs/figures.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        fit=fit_of,
        digest=fit_digest("figures"),
    script:
        "../scripts/fit_figures.py"


rule summarise_fit:
    input:
        tables=lambda wildcards: PLANS[wildcards.fit].tables,
        figures="results/{fit}/figures",
    output:
        "results/{fit}/summary.txt",
    log:
        "results/{fit}/logs/summary.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        fit=fit_of,
        digest=fit_digest("figures"),
    script:
        "../scripts/fit_summary.py"
