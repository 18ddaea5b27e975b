rule bound_demand:
    """Each day's aggregate bounds on power and energy."""
    input:
        schedule.stage_inputs,
    output:
        schedule.outputs("bounds", "cars", "bounds", "base"),
    log:
        schedule.log("bounds"),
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


rule choose_days:
    """The representative days and their weights."""
    input:
        schedule.stage_inputs,
    output:
        schedule.outputs("days", "days"),
    log:
        schedule.log("days"),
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


rule solve_overstay:
    """A batch of overstay scenarios, solved and checked."""
    input:
        schedule.stage_inputs,
    output:
        schedule.solve_outputs("overstay"),
    log:
        schedule.log("solve_overstay"),
    benchmark:
        schedule.log("solve_overstay").replace(".log", ".tsv")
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
