"""A recorded run as it was published, in clock time: what `workload review` shows."""
