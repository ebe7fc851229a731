version: 1
pools:
  default: {precise_timers: true}
