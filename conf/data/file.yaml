# Your own files, named after the command; whatever stays null is worked out from them
name: null
timezone: null  # the zone of the grid, such as Europe/Berlin
country: null  # ISO code, for weekends and holidays
subdivision: null  # state or province, such as BY
load: null  # the load column, or several to add up
time: null  # the time column, or several: [Date,Hour]
temperature: null  # the temperature columns; [] for none
holiday: null  # the column of holiday flags or names; [] for none
extra: null  # further columns that are known ahead: [tariff,shift]; null takes irradiance, humidity and wind
past: null  # columns that are known only up to the origin: [flow]
events: null  # a file of outages, transfers and new customers
limit: null  # what the load should stay under; in a fleet, for each series that has no other
lower_limit: null  # what it should stay over
database: null  # a database's URL, which may also be named after the command as a file is
query: null  # the SELECT that gives its rows
where: null  # which rows to keep: {region:North}; the loads of a list are added
sheet: null  # a workbook's sheet, by name or counted from 1, or several
stamps: null  # whether a load's time is the start or the end of its interval
date_order: null  # the order of a date's day, month and year: dmy, mdy or ymd
temperature_unit: null  # C, F or K
decimal: null  # the decimal mark: point or comma
separator: null  # comma, semicolon, tab, space, or any one character
encoding: null  # the text encoding, such as utf-8 or cp1250
header: null  # the row of column names, counted from 1; 0 for none
series: null  # for a fleet: the column that names each row's series, or columns, or files
metadata: null  # a file with a row for each series: its country, zone, station, parent and limit
incumbent: null  # the column of the forecast in use today
weather_forecast: null  # a file of past weather forecasts, or several
unit: null  # the unit to turn the load into, such as kW or MWh
cumulative: null  # whether the load is a meter's register, whose differences are wanted
net: null  # true takes a meter's export off its import
per_file: null  # settings for one file: {weather.csv:{timezone:UTC}}
location: null  # fetch the weather for this [latitude,longitude], or for several
