"""The formulas of a protocol, such as `erd < -25 %`. They are parsed, and never run as code."""
