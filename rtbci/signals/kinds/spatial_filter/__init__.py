"""A spatial filter of the person's own, by CSP or SSD."""
