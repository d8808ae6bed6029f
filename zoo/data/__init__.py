"""Load series, calendars, tasks and file reading. Nothing here imports torch."""
