# Snakemake and all that the jobs need, with conda-forge's DOLFINx. docs/reproducing.md has the commands.
name: adaptive-misc
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python >=3.12
  - cloudpickle >=3
  - fenics-dolfinx 0.11.*
  - filelock >=3.16
  - jinja2 >=3.1
  - loky >=3.4
  - matplotlib-base >=3.9
  - numba >=0.61
  - numpy >=2.0
  - pandas >=2.2
  - pydantic >=2.9
  - pyyaml >=6
  - requests
  - scikit-fem >=10
  - scipy >=1.14
  - threadpoolctl >=3.5
  - tqdm >=4.66
  - pip
  - snakemake >=9,<10
