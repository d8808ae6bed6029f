# Barzamini et al. (2005): an hour to a week ahead, from four networks and fuzzy rules for weather and holidays
defaults:
  - override /task@_global_.task: week_ahead
  - override /filter@_global_.filter: none
  - override /optimizer@_global_.optimizer: lm

name: fuzzy_mlp
min_days: 56  # the fewest days of history to fit on
training_days: 1461  # how many of the latest days to learn from
lags: [9, 15, 12, 15]  # how many lags for the first working day, the others, the day before the rest day, and the rest day
correlation: partial  # choose lags by plain correlation, or by partial: what each adds to the lags chosen before it
trim: 0.01  # the share of the last 21 days' load left out at each end of the scaling range
clock: true  # add the time of day as an input, and put the month on a circle
temperature_lags: [1, 24, 25]  # lags in hours at which the stations' mean temperature is an input
temperature_scale: fixed  # scale temperatures by a fixed range, or by the recent one, of the last 21 days
hidden: 10  # neurons in each network
squash: false  # a tanh output for the load itself, in place of a linear one for its change
members: 5  # sets of four networks to average, each stopped early on different days
max_steps: null  # the most optimizer steps for each network; null is 40 for lm, and as many as suit another optimizer
patience: 6  # steps without a better validation error before stopping; scaled to the optimizer if max_steps is null
weight_decay: 0.05  # the factor on the sum of squared weights, which is added to the sum of squared errors
weather_modifier: true  # correct the forecast by fuzzy rules for abrupt changes of temperature
joint_rules: false  # each weather rule names every station, and not just one
holiday_modifier: true  # correct the forecast by fuzzy rules for each holiday
holiday_base: same_day  # the forecast that holiday rules correct: the last rest_day's, or the same_day's as if ordinary
rules: null  # a file like the rules.txt of a run; each of its sections replaces the learned one
