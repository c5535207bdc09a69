# What the jobs need, for `snakemake --sdm conda`. The package itself comes from where Snakemake found it.
channels:
  - conda-forge
dependencies:
  - python ==3.12.13
  - fenics-dolfinx ==0.11.0
  - mpich ==5.0.1
  - cloudpickle ==3.1.2
  - distributed ==2026.8.0
  - filelock ==4.2.0
  - jinja2 ==3.1.6
  - loky ==3.5.6
  - matplotlib-base ==3.11.2
  - numba ==0.68.0
  - numpy ==2.5.4
  - pandas ==3.0.6
  - pydantic ==2.14.1
  - pyyaml ==6.0.3
  - requests ==2.34.2
  - scikit-fem ==12.0.2
  - scipy ==1.18.1
  - tqdm ==4.70.1
