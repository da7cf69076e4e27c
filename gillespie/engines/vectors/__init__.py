"""Gives numba vector instructions. Nothing here knows what the vectors are for.

A function marked `tracing.traced` is arithmetic with no branch or loop on its data, made of
operators, indexing and the `operations`. It is written once, and runs on one number or on a vector.

- Called from Python, it is ordinary numpy code, in which a vector is an array of WIDTH numbers.
- Called from a kernel, it runs at compile time on `stand_ins`, which write each operation down for
  LLVM. That then picks the instructions of the processor at hand.

Its indices are never negative, and the two sides of an operator have one type, unless the right
one is a constant. This folder imports nothing else of the project.
"""
