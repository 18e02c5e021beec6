"""Running a cohort's recordings, here or on a cluster, and keeping their results on disk."""
