"""The one way in which rtbci runs a child process, and talks to it."""
