"""Judge finished runs, hold them against the record, and report."""
