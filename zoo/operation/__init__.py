"""Each morning's forecast after it is made: its alerts, its delivery, the store that keeps it, and its score."""
