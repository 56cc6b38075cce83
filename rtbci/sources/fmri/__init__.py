"""Sources of ROI values: a TCP sender, the export folder, and four real-time fMRI programs."""
