# Eastern Slovakia, 1997 to January 1999, half-hourly (EUNITE 2001 competition)
defaults:
  - file
  - _self_

name: eunite
