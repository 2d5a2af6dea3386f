"""`workload study`: one page that carries a study from its set-up to its report."""
