"""What must work before the four packages have loaded, or when a user's file hides one of them.

`command` starts the command line, and nothing imports it. The other modules import nothing of the
project, so that every package can use them.
"""
