"""Two signals, a feedback and an output for rtbci. pyproject.toml gives them their names."""
