for name in NAMES:

    rule:
        """A run's tables and its GeoPackage, gathered from the cache."""
        name:
            f"tabulate_{name}"
        input:
            lambda wildcards: renewed(
                schedule.path(wildcards.run, "summary.parquet"),
                schedule.tables_job(wildcards.run),
                schedule.run_inputs(wildcards.run),
            ),
        output:
            shown(schedule.run_outputs(name)),
        log:
            schedule.path("logs", "tables", "{run}.log"),
        wildcard_constraints:
            run=schedule.runs_of(name),
        conda:
            "../environment.yaml"
        threads: 1
        resources:
            mem_mb=4000,
            runtime=15,
        run:
            workers.run(schedule.tables_job(wildcards.run), str(log), conda_env)


rule draw_figures:
    """A run's figures."""
    input:
        schedule.path("{run}", "summary.parquet"),
        lambda wildcards: renewed(
            schedule.path(wildcards.run, "figures"),
            schedule.figures_job(wildcards.run),
            schedule.stages_of(wildcards.run),
        ),
    output:
        report(
            shown(directory(schedule.path("{run}", "figures"))),
            patterns=["{name}.png"],
            category="{run}",
        ),
    log:
        schedule.path("logs", "figures", "{run}.log"),
    wildcard_constraints:
        run="[^/]+",
    conda:
        "../environment.yaml"
    threads: 1
    resources:
        mem_mb=4000,
        runtime=15,
    run:
        workers.run(schedule.figures_job(wildcards.run), str(log), conda_env)


rule write_report:
    """One page for all runs, and their comparison with the papers."""
    input:
        schedule.targets(),
        lambda wildcards: renewed(
            schedule.path("comparison.parquet"),
            schedule.report_job(),
            schedule.stages_of(*schedule.runs),
        ),
    output:
        shown([schedule.path("report.html"), schedule.path("comparison.parquet")]),
        schedule.path(terminal.ANSWERS),
        report(shown(schedule.path("comparison.csv")), category="Comparison with the papers"),
    log:
        schedule.path("logs", "report.log"),
    conda:
        "../environment.yaml"
    threads: 1
    resources:
        mem_mb=4000,
        runtime=15,
    run:
        workers.run(schedule.report_job(), str(log), conda_env)
