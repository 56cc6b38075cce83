"""Two signals, a feedback, an output and a pipeline. pyproject.toml gives them their names."""
