# Hourly load for the next six hours, from every hour
defaults:
  - shared/protocol
  - _self_

name: hours_ahead
