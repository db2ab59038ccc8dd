# The counts are simulated, not observed: one path with arrivals at rate 8 and deaths at 0.4*n.
fits:
  colony:
    description: Simulated counts. Does the colony grow by arrivals, or by births?
    data: simulated_counts.csv
    models:
      arrivals:
        process: {birth: a, death: nu*n, parameters: {a: 5, nu: 0.5}}
        free: [a, nu]
      births:
        process: {birth: gamma*n, death: nu*n, parameters: {gamma: 0.5, nu: 0.5}}
        free: [gamma, nu]
    forecast: {start: 20, stop: 30, step: 1}
    bootstrap: 2 # to keep the example short; take some hundreds
