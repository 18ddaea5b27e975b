rule trace_paths:
    """The paths of the trips, and between each trip end and each site."""
    input:
        schedule.stage_inputs,
    output:
        schedule.outputs("paths", "links", "ends", "reach", "branches"),
    log:
        schedule.log("paths"),
    conda:
        "../environment.yaml"
    threads: 1
    resources:
        mem_mb=4000,
        runtime=30,
    params:
        task=schedule.stage_task,
    script:
        "../scripts/stage.py"


rule solve_staging:
    """A batch of staging scenarios, solved and checked."""
    input:
        schedule.stage_inputs,
    output:
        schedule.solve_outputs("staging"),
    log:
        schedule.log("solve_staging"),
    benchmark:
        schedule.log("solve_staging").replace(".log", ".tsv")
    conda:
        "../environment.yaml"
    threads: 1
    resources:
        mem_mb=4000,
        runtime=schedule.solve_minutes,
    params:
        task=schedule.stage_task,
    script:
        "../scripts/solve.py"
