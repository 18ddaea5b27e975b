from chargeplan.pipeline.job import job, run_stage

with job(snakemake.log[0]):
    seconds = snakemake.resources.deadline_ms / 1000
    run_stage(snakemake.params.task, list(snakemake.output), download_seconds=seconds)
