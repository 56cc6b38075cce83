"""Reading the files that users write: text, YAML, settings and their kinds."""
