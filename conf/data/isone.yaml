# New England, March 2003 to 2014, hourly weather (ISO New England)
defaults:
  - file
  - _self_

name: isone
