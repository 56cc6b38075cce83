"""The built-in ways to reach a device."""
