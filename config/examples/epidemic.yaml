# Epidemiology: how long does an infection persist in a small population?
studies:
  sis:
    description: SIS epidemics from one case.
    process: {model: sis, gamma: 1}
    table: populations.csv
    initial: 1
    times: {start: 0.1, stop: 1e8, count: 46, scale: log}
    states: {start: 0, stop: 80}
    passages: {outbreak: {target: n >= N/4}}
    plot: [mean_extinction_time, outbreak.probability]
