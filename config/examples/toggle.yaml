# A toggle switch: each of two proteins represses the other.
studies:
  toggle:
    process:
      reactions: {0 -> U: 16/(1 + V), 0 -> V: 50/(1 + U^2.5), U -> 0: 1, V -> 0: 1}
    times: {start: 0, stop: 10, step: 1}
    states: {U: {start: 0, stop: 35}, V: {start: 0, stop: 80}}
    observables: {U wins: U > V}
