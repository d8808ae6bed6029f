# A simulated grid with weather and German holidays, 2021 to 2023; no download
defaults:
  - file
  - _self_

name: demo
