studies:
  command:
    model:
      command: ["{python}", examples/command/fin.py, input.json]
      input_file: input.json
      timeout: 60
    variables: examples/command/variables.csv
    outputs: [heat_flow, tip_excess]
    levels:
      cells: [4, 8, 16, 32]
    cost:
      cells: [1, 2, 4, 8]
    budget: {max_work: 150}
    workers: 2
    batch: 4
