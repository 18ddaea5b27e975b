rule expand_in_time:
    """The partial time expanded network: places, legs and the stations' steps."""
    input:
        schedule.stage_inputs,
    output:
        schedule.outputs("pten", "places", "legs", "slots", "vehicles", "terms"),
    log:
        schedule.log("pten"),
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


rule solve_fleet_game:
    """A batch of fleet_game scenarios, solved and checked."""
    input:
        schedule.stage_inputs,
    output:
        schedule.solve_outputs("fleet_game"),
    log:
        schedule.log("solve_fleet_game"),
    benchmark:
        schedule.log("solve_fleet_game").replace(".log", ".tsv")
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
