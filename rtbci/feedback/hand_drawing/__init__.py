"""A hand's picture: `pose` places its joints in space, and `skin` draws around them."""
