"""What recorded runs say about modulation and learning."""
