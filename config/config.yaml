# The default studies. config/README.md describes every key.
studies:
  paper:
    description: The published figures, and the scheme that converges beside the published one.
    process: {model: linear, mu1: 2, mu2: 0, N0: 7/4}
    initial: 0
    times: {start: 0.25, stop: 1.5, count: 26}
    states: [0, 1]
    methods:
      paper: {M: 40, K: [0, 1], Upsilon: 2}
      spectral: {M: 40, K: [0, 1], Upsilon: 4}
    convergence:
      paper: {M: [20, 40, 80, 160, 320, 640], K: [0, 1, 2, 4], Upsilon: [1, 1.5, 2, 3]}
      spectral: {M: [6, 10, 14, 20, 28, 40, 56], K: [0, 1, 2, 4], Upsilon: [1, 1.5, 2, 3, 4, 5]}

  critical:
    description: >-
      Deaths, from none through the critical point mu2 = mu1 and beyond. One basis and one box
      serve them all, in extra digits where the sum cancels.
    process: {model: linear, mu1: 2, mu2: {start: 0, stop: 3, step: 0.25}, N0: 7/4}
    initial: 2
    times: {start: 0.05, stop: 1.5, step: 0.05}
    states: {start: 0, stop: 20}
    methods:
      spectral: {M: 80, K: 79, Upsilon: 5}

  verhulst:
    description: >-
      The paper's method on a non-linear process: A -> 2A, A -> 0 and 2A -> A. The interval is
      finite, so there is no Upsilon.
    process:
      birth: mu1*n
      death: mu2*n + c*n*(n - 1)
      parameters: {mu1: 2, mu2: 1, c: 0.1}
    initial: 5
    times: {start: 1, stop: 6, count: 26}
    states: [0, 5]
    methods:
      spectral: {M: 28, K: [0, 1, 2]}
    convergence:
      spectral: {M: [14, 16, 18, 20, 22, 25, 28], K: [0, 1, 2, 4, 6, 8, 10, 13]}

  extinction:
    description: Logistic growth settles near n = 100, lingers for a very long time, and dies out.
    process:
      birth: R*n*(1 - n/N)
      death: n
      max_state: N
      parameters: {R: [2, 1.75, 1.5], N: 200}
    initial: 10
    show: {R: 2}
    times: {start: 0.1, stop: 1e20, count: 169, scale: log}
    states: {start: 0, stop: 200}
    methods:
      auto: {tol: 1e-10}
