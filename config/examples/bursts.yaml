# Gene expression: mRNA is made in geometric bursts. The mean is 12, and the noise grows with the size.
studies:
  bursts:
    process: {model: bursty, decay: 1}
    table: promoters.csv
    initial: 0
    times: {start: 0.25, stop: 8, step: 0.25}
    states: {start: 0, stop: 60}
