# Victoria, Australia, 2012 to 2014, half-hourly with weather (AEMO)
defaults:
  - file
  - _self_

name: victoria
