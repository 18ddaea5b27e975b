from pathlib import Path

from chargeplan.io.fetch import fetch
from chargeplan.io.registry import registry
from chargeplan.pipeline.job import job

with job(snakemake.log[0]):
    fetch(registry()[snakemake.wildcards.file], Path(snakemake.output[0]))
