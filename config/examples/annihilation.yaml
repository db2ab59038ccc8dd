# Pair annihilation keeps the parity of n: from 20 it ends at 0, and from 21 at 1.
studies:
  annihilation:
    process:
      reactions: {2A -> 0: 0.5}
    initial: [20, 21]
    times: {start: 0.001, stop: 10, count: 41, scale: log}
    states: {start: 0, stop: 21}
