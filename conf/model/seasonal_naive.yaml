# The baseline: the same hour yesterday or last week, or the same weekday's peak last year
defaults:
  - override /task@_global_.task: day_ahead

name: seasonal_naive
min_days: 7  # the fewest days of history to fit on
season_days: null  # repeat the load of this many days before; by default 1, or 7 for week_ahead, or 364 for month_peaks
