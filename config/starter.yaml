# Run this with `eigenstep run`. Results go to results/<study>/.
studies:
  logistic:                       # the study's name, and its folder
    description: Logistic growth with extinction
    process:                      # or a catalogue model: {model: linear, mu1: 2, N0: 7/4}
      birth: R*n*(1 - n/N)        # formulas in n and the parameters
      death: n
      max_state: N                # optional: the largest count
      parameters:
        R: [1.5, 2]               # a list or a range sweeps over its values
        N: 100
    # table: points.csv           # optional: a column for each parameter, a row for each choice
    initial: 10                   # the count at t = 0, or a distribution: {5: 0.5, 10: 0.5}
    times: {start: 0.1, stop: 1e10, count: 67, scale: log}
    states: {start: 0, stop: 100} # both ends included; or a list
    methods:
      auto: {tol: 1e-10}          # each probability is within tol, or is NaN with a reason
    # observables: {alive: n > 0}             # optional: the mean of a formula, or the probability of a condition
    # passages: {established: n >= N/4}       # whether and when the process first gets there
    # plot: [mean_extinction_time, alive]     # what the sweep's figures show
# To fit rates to counts, add:
# fits:
#   colony:
#     data: counts.csv            # with the columns t and n
#     models:
#       linear: {process: {birth: b*n, death: d*n, parameters: {b: 1, d: 1}}, free: [b, d]}
