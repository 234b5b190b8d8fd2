"""Turns routines, which last many steps, into the one step of an ordinary model.

flow.py      puts every call in, which gives a graph of statements
places.py    finds where in that graph a step can begin, and what must be remembered there
steps.py     follows the graph from each place to the end of the step
values.py    lets a statement see the updates before it, though a step reads only old values
"""
