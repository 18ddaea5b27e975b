rule fetch_dataset:
    """A file of the registry, from the mirror or the network."""
    output:
        schedule.path("cache", "fetch_dataset", "{file}"),
    log:
        schedule.path("logs", "fetch_dataset", "{file}.log"),
    benchmark:
        benchmark_file("fetch_dataset", "{file}")
    localrule: True  # a cluster's compute nodes often have no network
    conda:
        "../environment.yaml"
    threads: 1
    resources:
        downloads=1,
        mem_mb=500,
        runtime=30,
    run:
        work(schedule.fetch_job(wildcards.file), log, conda_env, bench_record)
