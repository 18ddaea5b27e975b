from pathlib import Path

from chargeplan.pipeline.job import job

with job(snakemake.log[0]):
    from chargeplan.pipeline.tabulate import tabulate

    tabulate(snakemake.params.task, Path(snakemake.output[0]).parent)
