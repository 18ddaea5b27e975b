rule solve_sizing:
    """A batch of sizing scenarios, solved and checked."""
    input:
        schedule.stage_inputs,
    output:
        schedule.solve_outputs("sizing"),
    log:
        schedule.log("solve_sizing"),
    benchmark:
        schedule.log("solve_sizing").replace(".log", ".tsv")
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
