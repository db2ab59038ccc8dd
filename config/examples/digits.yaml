# The paper's process with more and more immigration. However fine its grid, the published scheme
# converges only at N0 = 3/2 and 5/2. `spectral` sums the same modes in as many digits as cancel.
studies:
  digits:
    description: The correct decimal places of the two expansions, against N0.
    process: {model: linear, mu1: 1, N0: [1.25, 1.5, 1.75, 2.5, 3.5, 5, 7, 10, 15, 20, 30, 50]}
    times: 0.5
    states: {start: 0, stop: 20}
    methods:
      paper: {M: 10000, K: 20, Upsilon: 7}
      spectral: {}
    plot: digits
