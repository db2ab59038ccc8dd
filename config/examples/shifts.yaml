# A call centre with shifts. Calls peak at noon, staff change every eight hours, and callers hang up.
studies:
  shifts:
    process:
      birth: calls*(1 - 0.6*cos(2*pi*t/24))
      death: min(n, staff) + hang_up*max(n - staff, 0)
      parameters:
        calls: 10
        hang_up: 0.5
        staff: {schedule: {0: 8, 8: 15, 16: 10}, period: 24}
    initial: 0
    times: {start: 0, stop: 48, step: 0.5}
    states: {start: 0, stop: 45}
