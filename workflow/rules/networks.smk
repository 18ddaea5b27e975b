rule read_network:
    """Any road source, as node and edge tables with their sites."""
    input:
        schedule.stage_inputs,
    output:
        schedule.outputs("network", "nodes", "edges", "about", "set_aside"),
    log:
        schedule.log("network"),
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


rule build_demand:
    """The trips between nodes, with their shortest distances."""
    input:
        schedule.stage_inputs,
    output:
        schedule.outputs("demand", "trips", "set_aside"),
    log:
        schedule.log("demand"),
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


rule expand_network:
    """The long trips, and an arc for each leg within range."""
    input:
        schedule.stage_inputs,
    output:
        schedule.outputs("expand", "trips", "arcs", "set_aside"),
    log:
        schedule.log("expand"),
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
