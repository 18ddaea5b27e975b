rule prepare_drivers:
    """The request that each record stands for, and the coefficients of the choice."""
    input:
        schedule.stage_inputs,
    output:
        schedule.outputs("drivers", "pool", "coefficients", "set_aside"),
    log:
        schedule.log("drivers"),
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


rule solve_pricing:
    """A batch of pricing scenarios, simulated and checked."""
    input:
        schedule.stage_inputs,
    output:
        schedule.solve_outputs("pricing"),
    log:
        schedule.log("solve_pricing"),
    benchmark:
        schedule.log("solve_pricing").replace(".log", ".tsv")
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
