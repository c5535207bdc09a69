# The measurements are synthetic: the circuit's closed form for R = 46 and L = 0.0108, plus normal noise of 0.01 V.
studies:
  calibration:
    model:
      command: [ngspice, -b, rlc.cir]
      templates: [examples/calibration/rlc.cir]
      read:
        peak: {pattern: '^peak\s*=\s*(\S+)'}
        voltage: {file: wave.txt, column: 2, against: 1, at: {first: 5e-5, last: 1e-3, count: 20}}
    variables:
      R: {distribution: log-normal, mean: 55, std: 12}
      L: {distribution: log-normal, mean: 0.01, std: 0.001}
    measurements: {file: examples/calibration/synthetic-measurements.csv, noise: 0.01}
    goal: measurements
    budget: {max_evaluations: 30}
    limits:
      peak: {above: 1.505}
