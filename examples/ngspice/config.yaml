studies:
  ngspice:
    model:
      command: [ngspice, -b, rc.cir]
      templates: [examples/ngspice/rc.cir]
      read:
        delay: {pattern: '^delay\s*=\s*(\S+)'}
        voltage: {file: wave.txt, column: 2, against: 1, at: {first: 1e-4, last: 3e-3, count: 30}}
    variables:
      R: {distribution: log-normal, mean: 1000, std: 50}
      C: {distribution: log-normal, mean: 1e-6, std: 1e-7}
      V: 5
    outputs: [delay, voltage]
    budget: {max_evaluations: 40}
    limits:
      delay: {above: 9e-4}
