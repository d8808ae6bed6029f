# Hourly load for seven days, from each midnight
defaults:
  - shared/protocol
  - _self_

name: week_ahead
