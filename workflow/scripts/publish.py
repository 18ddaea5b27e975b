from pathlib import Path

from chargeplan.pipeline.job import job

with job(snakemake.log[0]):
    from chargeplan.pipeline.publish import publish

    publish(snakemake.params.task, Path(snakemake.output[0]).parent)
