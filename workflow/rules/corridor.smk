rule solve_corridor:
    """A batch of corridor scenarios, solved and checked."""
    input:
        schedule.stage_inputs,
    output:
        schedule.solve_outputs("corridor"),
    log:
        schedule.log("solve_corridor"),
    benchmark:
        schedule.log("solve_corridor").replace(".log", ".tsv")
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
