# Iran's national load, March 1996 to March 2000 (Niroo Research Institute)
defaults:
  - file
  - _self_

name: iran
