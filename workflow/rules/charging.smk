rule read_sessions:
    """A site's charging records, in local time."""
    input:
        schedule.stage_inputs,
    output:
        schedule.outputs("sessions", "sessions", "about", "set_aside"),
    log:
        schedule.log("sessions"),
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
