"""The config, and its two runners: the jobs of the Snakemake workflow, and one in memory."""
