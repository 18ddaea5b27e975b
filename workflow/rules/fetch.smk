# A cluster's compute nodes often have no network.
localrules:
    fetch_dataset,
    download_roads,


rule fetch_dataset:
    """A file of the registry, from the mirror or the network."""
    output:
        schedule.path("cache", "fetch", "{file}"),
    log:
        schedule.path("logs", "fetch", "{file}.log"),
    conda:
        "../environment.yaml"
    threads: 1
    resources:
        downloads=1,
        mem_mb=500,
        runtime=30,
    run:
        workers.run(schedule.fetch_job(wildcards.file), str(log), conda_env)
