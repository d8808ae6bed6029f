# @package _global_
# The genetic paper's set-up, on Bakhtar in 2016: a network for each season alone, with every weight a gene
defaults:
  - override /data: bakhtar
  - override /model: genetic_mlp
  - override /task: day_ahead

task:
  start: 2016-01-01
  end: 2016-12-31
  weather: observed  # the paper's inputs include the temperatures of the hours that it forecasts
model:
  pool_seasons: false
  skip_holidays: false
  scaling: range
  components: null
