"""The public functions that span several packages. Import them from `rtbci` itself."""
