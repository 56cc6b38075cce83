"""The protocol file, its checks, and the plan made from it."""
