# Hong's regression benchmark: a trend, the calendar and a cubic in temperature
defaults:
  - override /task@_global_.task: day_ahead

name: vanilla
min_days: 56  # the fewest days of history to fit on
training_days: 1096  # how many of the latest days to learn from
reach: 3.0  # °C beyond a month's training range at which the cubic is held; null never holds it
max_drift: 0.15  # rescale to the last four weeks' load if it is off by more than this share; null never does
