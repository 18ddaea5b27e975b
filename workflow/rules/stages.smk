# A rule for each stage that a study declares, and one that solves each study's scenarios.
# One wildcard has the run, the scenarios and the key, since `--dag` hides what a job's parent has.
for stage in STAGES:

    rule:
        name:
            stage.rule
        input:
            stage_inputs,
        output:
            explained_by(stage_changes, schedule.stage_outputs(stage)),
        log:
            schedule.path("logs", stage.rule, "{job}.log"),
        benchmark:
            benchmark_file(stage.rule, "{job}")
        wildcard_constraints:
            job="[^/]+",
        localrule: stage.download
        conda:
            "../environment.yaml"
        threads: lambda wildcards, stage=stage: cores_for(stage)
        resources:
            downloads=int(stage.download),
            mem_mb=stage.memory_mb,
            runtime=lambda wildcards, stage=stage: schedule.minutes(stage, wildcards.job),
        params:
            settings=lambda wildcards: schedule.settings(wildcards.job),
            swept=lambda wildcards: schedule.swept(wildcards.job),
        run:
            work(schedule.step_job(wildcards.job, threads), log, conda_env, bench_record)

    describe(stage.rule, stage.doc)
