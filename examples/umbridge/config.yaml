studies:
  umbridge:
    model:
      umbridge: http://127.0.0.1:4242
      name: forward
      timeout: 60
      version: 1  # the server's code cannot be seen from here: raise this when it changes
    variables:
      load: {distribution: normal, mean: 1000, std: 100}
      modulus: {distribution: log-normal, mean: 7.0e+10, std: 4.0e+9}
      root_height: {lower: 0.09, upper: 0.11}
      tip_height: {distribution: triangular, lower: 0.03, mode: 0.05, upper: 0.06}
    outputs: [deflection]
    levels:
      segments: [4, 8, 16, 32, 64]
    cost:
      segments: [1, 2, 4, 8, 16]
    budget: {max_work: 400}
    validation: {samples: 50}
