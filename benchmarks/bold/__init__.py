"""What the denoising of ROIs gains on a real run, and what it claims on noise."""
