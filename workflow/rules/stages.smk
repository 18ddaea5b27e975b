# A rule for each stage that a study declares, and one that solves each study's scenarios.
for stage in declared_stages():

    rule:
        name:
            stage.rule
        input:
            lambda wildcards: schedule.step_inputs(wildcards.key),
        output:
            schedule.stage_outputs(stage),
        log:
            schedule.path("logs", stage.name, "{key}.log"),
        conda:
            "../environment.yaml"
        threads: 1
        resources:
            downloads=int(stage.download),
            mem_mb=stage.memory_mb,
            runtime=lambda wildcards, stage=stage: schedule.minutes(stage, wildcards.key),
        run:
            workers.run(schedule.step_job(wildcards.key), str(log), conda_env)

    workflow.get_rule(stage.rule).docstring = stage.doc
