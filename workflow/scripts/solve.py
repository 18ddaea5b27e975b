from pathlib import Path

from chargeplan.pipeline.job import job, run_stage

with job(snakemake.log[0]):
    from chargeplan.pipeline.batches import MANIFEST
    from chargeplan.pipeline.solve import announce

    announce(snakemake.params.task, Path(snakemake.output[0]).with_name(MANIFEST))
    run_stage(snakemake.params.task, list(snakemake.output))
