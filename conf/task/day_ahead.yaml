# The next local day's hours, from each midnight
defaults:
  - shared/protocol
  - _self_

name: day_ahead
