studies:
  solver_tolerance:
    model:
      function: examples/solver_tolerance/model.py:centre
    variables:
      south_west: {lower: 1, upper: 2}
      south_east: {lower: 1, upper: 3}
      north_west: {lower: 2, upper: 3}
      north_east: {lower: 2, upper: 5}
    outputs: [centre]
    levels:
      tolerance: [1.0e-1, 1.0e-2, 1.0e-4, 1.0e-8]
    cost:
      tolerance: [15, 26, 41, 67]  # iterations of a typical run
    budget: {max_work: 60000}
    validation: {samples: 200}
