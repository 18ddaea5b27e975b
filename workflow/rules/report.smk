for name in NAMES:

    rule:
        name:
            f"tabulate_{name}"
        input:
            schedule.run_inputs,
        output:
            schedule.run_outputs(name),
        log:
            f"{schedule.results}/logs/tables/{{run}}.log",
        wildcard_constraints:
            run=schedule.runs_of(name),
        conda:
            "../environment.yaml"
        threads: 1
        resources:
            mem_mb=4000,
            runtime=15,
        params:
            task=schedule.tables_task,
        script:
            "../scripts/tabulate.py"


rule draw_figures:
    """A run's figures."""
    input:
        f"{schedule.results}/{{run}}/summary.parquet",
    output:
        report(
            directory(f"{schedule.results}/{{run}}/figures"),
            patterns=["{name}.png"],
            category="{run}",
        ),
    log:
        f"{schedule.results}/logs/figures/{{run}}.log",
    wildcard_constraints:
        run="[^/]+",
    conda:
        "../environment.yaml"
    threads: 1
    resources:
        mem_mb=4000,
        runtime=15,
    params:
        task=schedule.figures_task,
    script:
        "../scripts/illustrate.py"


rule write_report:
    """One page for all runs, and their comparison with the papers."""
    input:
        schedule.targets(),
    output:
        f"{schedule.results}/report.html",
        report(f"{schedule.results}/comparison.csv", category="Comparison with the papers"),
        f"{schedule.results}/comparison.parquet",
    log:
        f"{schedule.results}/logs/report.log",
    conda:
        "../environment.yaml"
    threads: 1
    resources:
        mem_mb=4000,
        runtime=15,
    params:
        task=schedule.report_task,
    script:
        "../scripts/publish.py"
