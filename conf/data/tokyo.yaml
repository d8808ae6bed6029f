# Tokyo area, April 2016 to 2024, hourly weather (TEPCO and the Japan Meteorological Agency)
defaults:
  - file
  - _self_

name: tokyo
