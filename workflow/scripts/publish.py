from pathlib import Path

from chargeplan.pipeline.job import job
from chargeplan.pipeline.publish import publish

with job(snakemake.log[0]):
    publish(snakemake.params.task, Path(snakemake.output[0]).parent)
