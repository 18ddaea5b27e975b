from pathlib import Path

from chargeplan.pipeline.job import job
from chargeplan.pipeline.tabulate import tabulate

with job(snakemake.log[0]):
    tabulate(snakemake.params.task, Path(snakemake.output[0]).parent)
