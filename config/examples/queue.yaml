# Queueing: a call centre opens with no one waiting. Simulation checks the master equation.
studies:
  call_centre:
    process: {model: M/M/c, arrival: 4, service: 1, c: [5, 6]}
    times: {start: 0, stop: 10, step: 0.5}
    states: {start: 0, stop: 25}
    observables: {waiting: n >= c, queue: "max(n - c, 0)"}
    methods:
      auto:
      gillespie: {samples: 5000, seed: 1}
