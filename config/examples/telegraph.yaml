# A gene that switches between off (G) and on (H), and makes transcripts M while it is on.
studies:
  telegraph:
    process:
      reactions: {G -> H: 0.25, H -> G: 0.15, H -> H + M: r, M -> 0: 1}
      parameters: {r: [5, 15, 25]}
      initial: {G: 1}
    times: {start: 0, stop: 10, step: 0.5}
    states: [{M: {start: 0, stop: 45}}, {H: [0, 1], M: {start: 0, stop: 45}}]
    observables: {silent: M == 0, time on: {formula: H, average: true}}
    passages: {lit: {target: M >= 8, cdf: true}}
    plot: [silent, lit.mean, M.mean]
    labels: {t: mRNA lifetimes, M: transcripts, r: rate of transcription}
    show: {r: 15}
