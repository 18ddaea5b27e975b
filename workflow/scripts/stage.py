from chargeplan.pipeline.job import job, run_stage

with job(snakemake.log[0]):
    run_stage(snakemake.params.task, list(snakemake.output))
