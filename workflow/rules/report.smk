for name in NAMES:

    rule:
        """A run's tables and its GeoPackage, gathered from the cache."""
        name:
            f"tabulate_{name}"
        input:
            lambda wildcards: schedule.run_inputs(wildcards.run),
        output:
            renewed_if(stale_tables, shown(schedule.run_outputs(name))),
        log:
            schedule.path("logs", "tables", "{run}.log"),
        benchmark:
            benchmark_file("tables", "{run}")
        wildcard_constraints:
            run=schedule.runs_of(name),
        conda:
            "../environment.yaml"
        threads: 1
        resources:
            mem_mb=4000,
            runtime=15,
        params:
            display=lambda wildcards: display_of(wildcards.run),
        run:
            work(schedule.tables_job(wildcards.run), log, conda_env, bench_record)


# Its wildcard has a name of its own, or `--dag` would hide it.
rule draw_figures:
    """A run's figures."""
    input:
        schedule.path("{of_run}", "summary.parquet"),
        lambda wildcards: schedule.stages_of(wildcards.of_run),
    output:
        report(
            renewed_if(stale_figures, shown(directory(schedule.path("{of_run}", "figures")))),
            patterns=["{name}.png"],
            category="{of_run}",
        ),
    log:
        schedule.path("logs", "figures", "{of_run}.log"),
    benchmark:
        benchmark_file("figures", "{of_run}")
    wildcard_constraints:
        of_run="[^/]+",
    conda:
        "../environment.yaml"
    threads: 1
    resources:
        mem_mb=4000,
        runtime=15,
    params:
        display=lambda wildcards: display_of(wildcards.of_run),
        # `--report` shows a result's params, but neither its job's inputs nor the jobs before it.
        files=lambda wildcards: schedule.files_behind(wildcards.of_run),
        settings=lambda wildcards: schedule.settings_behind(wildcards.of_run),
    run:
        work(schedule.figures_job(wildcards.of_run), log, conda_env, bench_record)


rule write_report:
    """One page for all runs, and their comparison with the papers."""
    input:
        schedule.targets(),
        lambda wildcards: schedule.stages_of(*schedule.runs),
    output:
        renewed_if(stale_report, shown([REPORT, schedule.path("comparison.parquet")])),
        schedule.path(terminal.ANSWERS),
        report(shown(schedule.path("comparison.csv")), category="Comparison with the papers"),
    log:
        schedule.path("logs", "report.log"),
    benchmark:
        benchmark_file("report")
    conda:
        "../environment.yaml"
    threads: 1
    resources:
        mem_mb=4000,
        runtime=15,
    params:
        display=display_of(next(iter(schedule.runs))),
    run:
        work(schedule.report_job(), log, conda_env, bench_record)
