# All that the workflow and the tests need, with conda-forge's DOLFINx. `./run` makes this environment by itself.
name: adaptive-misc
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
  - scipy ==1.18.1
  - tqdm ==4.70.1
  # The tests and benchmarks
  - hypothesis ==6.170.1
  - psutil ==7.2.2
  - pytest ==9.1.1
  - pytest-xdist ==3.8.0
  - threadpoolctl ==3.7.0
  # Snakemake needs one below 26, and pip should not replace what conda installed.
  - packaging ==25.0
  - pip ==26.2.1
  # conda-forge lacks these, but for scikit-fem, whose package there brings Qt along.
  - pip:
      - scikit-fem==12.0.2
      - snakemake[reports]==9.27.2
      - snakemake-executor-plugin-slurm==2.8.0
      - umbridge==1.2.10
      - -e .
