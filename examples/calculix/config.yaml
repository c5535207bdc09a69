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
    outputs: [widening]
    levels:
      elements: [2, 4, 8, 16]
    cost:
      elements: [1, 2, 4, 8]
    budget: {max_work: 250}
    limits:
      widening: {above: 9.5e-5}
