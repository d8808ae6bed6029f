# @package _global_
# The cascade paper's second case: each month of 1999 from the two years before it, tuned afresh
defaults:
  - override /data: iran
  - override /model: cascade
  - override /task: month_peaks

task:
  start: 1999-01-01
  end: 1999-12-31
  weather: past_years  # nobody knows the coming month's weather
model:
  training_days: 730
  indicators: 1
  detrend: none
  level_shifts: false
  members: 1
  tune: true
  validation: month
  weight_decay: 0.0
  spread: [0.0, 0.1]
