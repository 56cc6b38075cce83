"""The one way in which rtbci runs a child process, and talks to it.

A `Program` describes a child: its module, its setup and the messages each way. The parent starts
it as a `Child`. The child's module calls `serve`, which gives its `main` the setup and a `Parent`.
"""
