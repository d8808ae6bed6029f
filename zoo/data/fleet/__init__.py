"""Many series as one data set, with their metadata and hierarchy."""

from zoo.data.fleet.fleet import Fleet, FleetLike, as_data

__all__ = ["Fleet", "FleetLike", "as_data"]
