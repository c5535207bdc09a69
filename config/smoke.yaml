# The same graph of jobs on coarse levels. It shows that everything runs, and gives no verdicts.

results: results/smoke
verdicts: false

advection_diffusion:
  truth: 3
  grid: {finest: 2, samples: 3}
  validation: {samples: 50, pool: 2}
  coarsest: 0
  finest: [1, 2]
  max_work:
    single: [0.02, 0.15]
    amisc: [0.01, 0.03]
    mlc: [0.01, 0.03]
  snapshots: [50, 150]

nozzle:
  finest: [1, 1]
  max_work: 50
  validation: {samples: 30, pool: 2}
  densities: {samples: 10000}

beyond:
  advection_diffusion_work: 0.06
  nozzle_work: 12
  truth: 4
  finer_in_time: 2
  samples: 20
  limits: {exceedance: 0.01, max_evaluations: 14, samples: 100}
