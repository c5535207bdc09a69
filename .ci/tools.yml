# Programs that only the checks need. Snakemake's `--sdm conda` wants conda itself.
channels:
  - conda-forge
dependencies:
  - actionlint ==1.7.12
  - conda ==26.7.3
  - shellcheck ==0.11.0
