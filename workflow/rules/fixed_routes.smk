rule read_stops:
    """The routes' stops in driving order, and the sites."""
    input:
        schedule.stage_inputs,
    output:
        schedule.outputs("stops", "stops", "sites"),
    log:
        schedule.log("stops"),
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


rule cluster_routes:
    """The legs on which trucks may charge, and their detours to each site."""
    input:
        schedule.stage_inputs,
    output:
        schedule.outputs("clusters", "legs", "detours"),
    log:
        schedule.log("clusters"),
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


rule solve_fixed_routes:
    """A batch of fixed_routes scenarios, solved and checked."""
    input:
        schedule.stage_inputs,
    output:
        schedule.solve_outputs("fixed_routes"),
    log:
        schedule.log("solve_fixed_routes"),
    benchmark:
        schedule.log("solve_fixed_routes").replace(".log", ".tsv")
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
