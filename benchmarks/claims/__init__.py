"""How often each claim that a report can make is made without an effect, and with one."""
