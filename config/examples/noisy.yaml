# The counts are simulated, not observed: one path from n = 4, with arrivals at rate 2.25 and deaths
# at 0.15*n. Each count is drawn from a Poisson law whose mean is the true number.
fits:
  survey:
    description: Simulated counts. Does the population turn over quickly, or is it counted with error?
    data: simulated_noisy_counts.csv
    models:
      exact:
        process: {birth: a, death: nu*n, parameters: {a: 5, nu: 0.5}}
        free: [a, nu]
      noisy:
        process: {birth: a, death: nu*n, parameters: {a: 5, nu: 0.5}}
        observe: poisson(n)
        free: [a, nu]
    forecast: {start: 24, stop: 32, step: 1}
