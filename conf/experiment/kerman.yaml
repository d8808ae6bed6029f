# @package _global_
# The swarm paper's Kerman case: four months of 2016, each from the year before it
defaults:
  - override /data: kerman
  - override /model: swarm_mlp
  - override /task: month_peaks

task:
  start: 2016-01-01
  end: 2016-10-31
  months: [1, 4, 7, 10]
  weather: past_years  # nobody knows the coming month's weather
model:
  training: year
  indicators: 0
  detrend: none
  members: 1
