# An SIR outbreak in a school. The limit of R is the final size, and R at the last time its law.
studies:
  outbreak:
    process:
      reactions: {S + I -> 2I: R0*gamma/N, I -> R: gamma}
      parameters: {N: 100, gamma: 0.5, R0: [1.2, 2, 3]}
      initial: {S: N - 2, I: 2}
    times: [0, 2, 4, 6, 8, 10, 12, 14, 16, 20, 25, 30, 40, 50, 70]
    states: [{R: {start: 0, stop: 100}}, {I: {start: 0, stop: 50}}]
    observables: {final size: R, large outbreak: R > N/5}
    passages: {end: {target: I == 0, cdf: true}}
    labels: {t: days, S: susceptible, I: infectious, R: recovered}
