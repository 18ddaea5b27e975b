# For `snakemake --software-deployment-method conda` in a checkout. Without that flag, the rules
# run in the environment that Snakemake runs in.
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - --requirement ../../requirements.txt
      - --editable ../..
