"""ROI values computed from the volumes that a scanner exports to a folder."""
