"""What a run leaves behind: results, alerts, summary and report."""
