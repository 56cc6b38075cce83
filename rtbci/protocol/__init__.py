"""The protocol file, its checks, and the plan made from it.

`model` defines the file's settings, `load` reads it, and `checks` tests its parts against each
other. `plan` then draws one participant's runs and phases from it.
"""
