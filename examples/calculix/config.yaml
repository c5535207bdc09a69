studies:
  calculix:
    model:
      command: [ccx, pipe]
      templates: [examples/calculix/pipe.inp]
      files: [examples/calculix/meshes]
      read:
        widening: {file: pipe.dat, column: 2}
    variables:
      p: {distribution: normal, mean: 8e7, std: 8e6}
      E: {distribution: log-normal, mean: 2.1e11, std: 1e10}
      nu: {lower: 0.27, upper: 0.33}
    levels:
      elements: [2, 4, 8, 16]
    cost:
      elements: [1, 2, 4, 8]
    budget: {tol: 0.1, max_work: 400}
    limits:
      widening: {above: 1.15e-4}
    goal: widening
