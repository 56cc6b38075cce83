"""The words and charts that sum up a finished run."""
