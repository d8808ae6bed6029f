# The first 11 zones of gefcom2012, each with one station, as in fev-bench's task proenfo_gfc12
defaults:
  - file
  - _self_

name: fev_gfc12
