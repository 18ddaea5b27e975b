# A cluster's compute nodes often have no network.
localrules:
    fetch_dataset,
    download_roads,


rule fetch_dataset:
    """A file of the registry, from the mirror or the network."""
    output:
        f"{schedule.cache}/fetch/{{file}}",
    log:
        f"{schedule.results}/logs/fetch/{{file}}.log",
    conda:
        "../environment.yaml"
    threads: 1
    resources:
        downloads=1,
        mem_mb=500,
        runtime=30,
    params:
        sha256=lambda wildcards: registry()[wildcards.file].sha256,
    script:
        "../scripts/fetch.py"


rule download_roads:
    """The OpenStreetMap ways of a place or a box."""
    output:
        schedule.outputs("download", "ways", "points"),
    log:
        schedule.log("download"),
    conda:
        "../environment.yaml"
    threads: 1
    resources:
        downloads=1,
        mem_mb=4000,
        runtime=lambda wildcards: 5 + int(schedule.stages[wildcards.key].patience / 60),
        # A resource, because a changed param would download the roads again.
        deadline_ms=lambda wildcards: int(1000 * schedule.stages[wildcards.key].patience),
    params:
        task=schedule.stage_task,
    script:
        "../scripts/download.py"
