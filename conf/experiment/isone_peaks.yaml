# @package _global_
# The swarm paper's North American case, on New England: four months of 2008, with seasonal training
defaults:
  - override /data: isone
  - override /model: swarm_mlp
  - override /task: month_peaks

task:
  start: 2008-01-01
  end: 2008-10-31
  months: [1, 4, 7, 10]
  weather: past_years  # nobody knows the coming month's weather
model:
  training: seasonal
  indicators: 0
  detrend: none
  members: 1
