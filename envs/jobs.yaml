# What the jobs need, for `snakemake --sdm conda`. The package itself comes from where Snakemake found it.
channels:
  - conda-forge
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
