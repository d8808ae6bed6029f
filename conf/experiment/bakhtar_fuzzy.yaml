# @package _global_
# The fuzzy paper's set-up, on its own region in 2016: its inputs and scaling, and holidays from the last rest day
defaults:
  - override /data: bakhtar
  - override /model: fuzzy_mlp
  - override /task: day_ahead

task:
  start: 2016-01-01
  end: 2016-12-31
  weather: observed  # the paper's inputs include the temperatures of the hours that it forecasts
model:
  correlation: plain
  trim: 0.0
  clock: false
  temperature_lags: []
  temperature_scale: recent
  squash: true
  members: 1
  weight_decay: 0.0
  joint_rules: true
  holiday_base: rest_day
