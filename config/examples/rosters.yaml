# Three rosters for a desk whose calls peak in the middle of an eight-hour day.
studies:
  rosters:
    process:
      model: mmc
      arrival: {schedule: {0: 20, 2: 36, 5: 24}}
      service: 8
      c:
        - {name: flat, schedule: {0: 5}}
        - {name: lean, schedule: {0: 3, 2: 5, 5: 4}}
        - {name: peak, schedule: {0: 4, 2: 6, 5: 4}}
    times: {start: 0, stop: 8, step: 0.25}
    states: {start: 0, stop: 30}
    observables: {waiting: n >= c, queue: {formula: "max(n - c, 0)", average: true}}
    passages: {overflow: n >= 15}
    labels: {t: hours, n: calls in the system, c: roster}
