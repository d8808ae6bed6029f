# Amjady and Keynia (2008): a month of daily peaks, from a cascade of small networks
defaults:
  - override /task@_global_.task: month_peaks
  - override /filter@_global_.filter: correlation
  - override /optimizer@_global_.optimizer: lm

name: cascade
min_days: 425  # the fewest days of history to fit on: a year of lags, and two months of rows
training_days: 1461  # how many of the latest days to learn from, lags included
indicators: 7  # calendar inputs: 0, 1 (working day), 6 (weekday), 7 (both) or 17 (weekday and month)
detrend: [growth, season]  # divide out none, growth, or season (growth and the yearly curve); members take turns
level_shifts: true  # move the history before a clear, lasting step onto the level after it
headroom: 0.3  # the share of the tanh output's range left free for peaks never seen
members: 6  # cascades to average
preforecast: 3  # how many preforecast networks, from 1 to 6, or each one's optimizer, like [lm,br,bfgs]
mean_variable: true  # give the forecast network the mean of the preforecast and last year's peak
hidden: 10  # neurons in each network
thresholds: [0.6, 0.85]  # the input filter's cor1 and cor2, unless filter.cor1 or filter.cor2 is set
tune: false  # true searches for the thresholds and the hidden size on the validation month
validation: weeks  # the days that set the refit's steps: weeks (one in five), or month (the same one a year before)
max_steps: null  # the most optimizer steps for each network; null is 50 for lm, and as many as suit another optimizer
patience: 6  # steps without a better validation error before stopping; scaled to the optimizer if max_steps is null
weight_decay: 0.001
generations: 100  # generations of the evolutionary step; 0 switches it off
spread: [-0.02, 0.02]  # [low, high] of a weight's relative change in the evolutionary step: g in the paper's equation 1
