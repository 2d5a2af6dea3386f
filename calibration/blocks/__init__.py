"""The one account of a run's blocks, live (`tracker`) and afterwards (`account`)."""
