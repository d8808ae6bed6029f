# Kerman region, Iran, March 2013 to 2016, daily weather (Niroo Research Institute)
defaults:
  - file
  - _self_

name: kerman
