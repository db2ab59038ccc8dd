# Chemistry: Schlögl's bistable scheme switches between its two states only rarely.
studies:
  schlogl:
    process:
      reactions: {2A -> 3A: 3/V, 3A -> 2A: 0.6/V^2, 0 -> A: 0.25*V, A -> 0: 2.95}
      parameters: {V: 25}
    initial: 90
    times: {start: 0.1, stop: 1e6, count: 57, scale: log}
    states: {start: 0, stop: 160}
    methods:
      fock: {M: 240, K: 60}
    convergence:
      fock: {M: [130, 150, 180, 240], K: [1, 4, 16, 60]}
