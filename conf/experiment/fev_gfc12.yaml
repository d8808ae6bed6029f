# @package _global_
# fev-bench's task proenfo_gfc12: ten weeks end to end with known temperatures, by the pretrained weights
defaults:
  - override /data: fev_gfc12
  - override /task: hours_ahead

checkpoint: residual_ensemble.global_v2
quantiles: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
task:
  start: 2008-04-21
  end: 2008-06-30
  horizon: 168h
  every: 168h
  first_hour: 6
  weather: observed  # the benchmark gives them as known ahead
