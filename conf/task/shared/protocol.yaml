# @package task
start: null  # the first test day, like 2024-01-01; by default the last fifth of the data, up to a year
end: null  # the last test day
months: null  # test on these months only, like [1,4,7,10]
refit: null  # never, day, week, month, quarter or year; by default month for the monthly tasks, and otherwise never
every: null  # the time between a backtest's origins, like 15d, to try a slow model
first_hour: null  # for hours_ahead, the hour of a backtest's first origin
feedback: null  # own feeds the model's forecasts back; actual feeds true loads back, and so forecasts one step ahead
weather: null  # what a backtest knows of the coming weather: observed, forecast, past_years or none
horizon: null  # the span of a forecast, like 36h or 14d and up to 366d, if it isn't the task's own
delay: null  # how late the load arrives, like 48h
combine: null  # true to blend the forecast with data.incumbent, the one in use today
step: null  # 30min or 15min, for forecasts finer than hourly
issue_time: null  # like 10:00, to forecast from that time on the day before
repair: null  # true to take faults out of any model's inputs and follow level shifts, as the default model does
allow_negative: null  # true to allow a forecast below zero for a load that has never been negative
tolerance:  # a market's limits on the error in percent, by kind of hour; by default 2, 5 and 10
  peak: null
  ordinary: null
  low: null
  seasons: null  # like [{start:04-01,ordinary:[7,22],peak:[17,20]}]; the other hours are low
