# The paper's experiments at their real size. README.md in this folder explains every key.

results: results
stores: stores
verdicts: true

advection_diffusion:
  variant: printed
  solver: fast
  assembler: auto
  constants:
    terms: 10
    correlation_length: 0.5
    min_diffusivity: 0.5
    velocity: [1.0, 1.0]
    forcing_offset: 1.5
    final_time: 1.0
    qoi_centre: [0.3, 0.5]
    qoi_width: 0.16
  truth: 6
  grid: {finest: 5, samples: 10}
  validation: {samples: 1000, seed: 1, pool: 4}
  kappa: 1.0
  coarsest: 1
  finest: [3, 4, 5]
  max_work:
    single: [25, 500, 4000]
    amisc: [3, 10, 30]
    mlc: [10, 30, 100]
  snapshots: [500, 2000]

nozzle:
  backend: embedded
  geometry: config/nozzle/geometry.json
  variables: config/nozzle/variables.csv
  finest: [2, 4]
  kappa: 0.5
  max_work: 3400
  validation: {samples: 500, seed: 1, pool: 4}
  densities: {samples: 1000000, seed: 2}
  multif:
    root: null
    python: python2
    cores: 1
    timeout: 7200
    structural_levels: [0.01, 0.2, 0.4, 0.6, 0.8]
    min_orders: null
    workers: 1
    retries: 1
    dask: null

beyond:
  advection_diffusion_work: 30
  nozzle_work: 3400
  truth: 7
  finer_in_time: 7
  samples: 200
  limits: {exceedance: 1.0e-4, max_evaluations: 200, samples: 10000}

studies: {}
