"""The series profile: holiday effects, a regression baseline and a choice of weather stations, fitted to one series."""
