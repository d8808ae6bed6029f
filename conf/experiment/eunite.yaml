# @package _global_
# The cascade paper's first case: January 1999 from 1997-98, with its settings
defaults:
  - override /data: eunite
  - override /model: cascade
  - override /task: month_peaks

task:
  start: 1999-01-01
  end: 1999-01-31
  weather: past_years  # the competitors had only earlier years' temperatures
model:
  training_days: 730
  indicators: 1
  detrend: none
  level_shifts: false
  members: 1
  hidden: 25
  thresholds: [0.61, 0.83]
  validation: month
  weight_decay: 0.0
  spread: [0.0, 0.1]
