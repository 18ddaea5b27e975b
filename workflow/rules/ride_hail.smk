rule read_trips:
    """One day's usable trips, and the places of their ends."""
    input:
        schedule.stage_inputs,
    output:
        schedule.outputs("trips", "trips", "recorded", "places", "set_aside"),
    log:
        schedule.log("trips"),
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


rule time_links:
    """Each link's time in each hour, and the error on held-out trips."""
    input:
        schedule.stage_inputs,
    output:
        schedule.outputs("travel", "links", "errors"),
    log:
        schedule.log("travel"),
    conda:
        "../environment.yaml"
    threads: 1
    resources:
        mem_mb=4000,
        runtime=60,
    params:
        task=schedule.stage_task,
    script:
        "../scripts/stage.py"


rule match_trips:
    """The fewest chains and cars of unlimited range, with their proofs."""
    input:
        schedule.stage_inputs,
    output:
        schedule.outputs("matching", "matching", "totals"),
    log:
        schedule.log("matching"),
    conda:
        "../environment.yaml"
    threads: 1
    resources:
        mem_mb=4000,
        runtime=60,
    params:
        task=schedule.stage_task,
    script:
        "../scripts/stage.py"


rule ease_congestion:
    """The quicker roads that less empty driving brings, and the fleet on them."""
    input:
        schedule.stage_inputs,
    output:
        schedule.outputs("feedback", "feedback"),
    log:
        schedule.log("feedback"),
    conda:
        "../environment.yaml"
    threads: 1
    resources:
        mem_mb=4000,
        runtime=60,
    params:
        task=schedule.stage_task,
    script:
        "../scripts/stage.py"


rule read_fuel_mix:
    """The CO2 of a kWh by the hour."""
    input:
        schedule.stage_inputs,
    output:
        schedule.outputs("fuel_mix", "intensity"),
    log:
        schedule.log("fuel_mix"),
    conda:
        "../environment.yaml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=15,
    params:
        task=schedule.stage_task,
    script:
        "../scripts/stage.py"


rule solve_ride_hail:
    """A batch of ride_hail scenarios, solved and checked."""
    input:
        schedule.stage_inputs,
    output:
        schedule.solve_outputs("ride_hail"),
    log:
        schedule.log("solve_ride_hail"),
    benchmark:
        schedule.log("solve_ride_hail").replace(".log", ".tsv")
    conda:
        "../environment.yaml"
    threads: 1
    resources:
        mem_mb=6000,
        runtime=schedule.solve_minutes,
    params:
        task=schedule.stage_task,
    script:
        "../scripts/solve.py"
