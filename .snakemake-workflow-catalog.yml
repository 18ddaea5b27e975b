usage:
  mandatory-flags:
    desc: >-
      Install the package chargeplan beside Snakemake first, since the Snakefile imports it.
      With no config the workflow runs every study on built-in data.
    flags: --configfile config/config.yaml
  software-stack-deployment:
    conda: true
    singularity: false
    singularity+conda: false
  report: true
