"""A table of features with a row for each pair of an origin and a target, on a scale that suits any series."""
