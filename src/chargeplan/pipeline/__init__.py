"""The workflow without Snakemake: which jobs a config needs, and what each does."""
