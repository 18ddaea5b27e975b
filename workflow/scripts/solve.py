from pathlib import Path

from chargeplan.pipeline.batches import MANIFEST
from chargeplan.pipeline.job import job, run_stage
from chargeplan.pipeline.solve import announce

with job(snakemake.log[0]):
    announce(snakemake.params.task, Path(snakemake.output[0]).with_name(MANIFEST))
    run_stage(snakemake.params.task, list(snakemake.output))
