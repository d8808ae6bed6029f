# Daily peak load for up to 31 days, from the first of each month
defaults:
  - shared/protocol
  - _self_

name: month_peaks
