"""A study's folder and its `study.toml`: the conditions, who does what when, and the exclusions."""
