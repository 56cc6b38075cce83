"""`rtbci.Session`: a live session in a process of its own, and the handle that Python holds."""
