"""The library's function for each command, such as `ftmdsl.build`. docs/library.md lists them.

A function checks its arguments, does the work, and tells a `Transcript` what the command would
print. The command itself only parses options, calls the function, and listens to the transcript.
"""
