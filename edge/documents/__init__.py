"""What users take away: reports and exports."""
