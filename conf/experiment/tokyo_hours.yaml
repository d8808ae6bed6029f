# @package _global_
# The similar-days paper's set-up, with Tokyo for Okinawa: its inputs alone, and back-propagation from random weights
defaults:
  - override /data: tokyo
  - override /model: similar_days
  - override /task: hours_ahead
  - override /optimizer: sgd

task:
  start: 2019-01-01
  end: 2019-12-31
  weather: observed  # the paper's inputs include the temperatures of the hours that it forecasts
model:
  context: false
  hidden: 12
  first_steps: 0
  daily_passes: 1000
  batch: 1024
  huber: null
