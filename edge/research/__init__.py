"""Work on files, with no gateway: analysis, cohorts and the benchmark."""
