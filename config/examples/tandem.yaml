# Two single servers in tandem. With => the formula is the whole rate, whatever the queue's length.
studies:
  tandem:
    process:
      reactions: {0 -> A: arrival, A => B: 3, B => 0: 2.5}
      parameters: {arrival: [1, 1.5, 2]}
    times: {start: 0, stop: 20, step: 1}
    states: {A: {start: 0, stop: 15}, B: {start: 0, stop: 15}}
    observables: {in the system: A + B, second server busy: {formula: B > 0, average: true}}
    passages: {crowded: A + B >= 10}
    labels: {t: minutes, A: first queue, B: second queue}
