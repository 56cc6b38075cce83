"""A scanner's volumes: reading them, realigning them, and placing ROIs. Needs the `mri` extra."""
