studies:
  function:
    model:
      function: examples/function/model.py:oscillator
    variables:
      stiffness: {lower: 3, upper: 5}
      damping: {distribution: log-normal, mean: 0.4, std: 0.08}
      force: {distribution: normal, mean: 1, std: 0.1}
    outputs: [position, energy]
    levels:
      steps: [16, 32, 64, 128, 256]
    cost:
      steps: [1, 2, 4, 8, 16]
    budget: {max_work: 600}
    validation: {samples: 100}
