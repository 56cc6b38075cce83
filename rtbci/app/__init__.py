"""The lab's home page: `rtbci app` serves one folder to a browser on this computer."""
