from pathlib import Path

from chargeplan.pipeline.job import job

with job(snakemake.log[0]):
    from chargeplan.pipeline.illustrate import illustrate

    illustrate(snakemake.params.task, Path(snakemake.output[0]))
