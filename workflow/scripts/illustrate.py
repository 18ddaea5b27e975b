from pathlib import Path

from chargeplan.pipeline.illustrate import illustrate
from chargeplan.pipeline.job import job

with job(snakemake.log[0]):
    illustrate(snakemake.params.task, Path(snakemake.output[0]))
