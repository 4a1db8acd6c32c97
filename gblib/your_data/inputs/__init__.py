"""From a user's files and parameters to the series, batches or surveys that a method takes."""
