"""Two signals and a feedback for rtbci. pyproject.toml gives them their names."""
