"""The style of all plots, the plots that reports share, the frame of pages, and mechanisms.

It imports nothing else of `validation`.
"""
