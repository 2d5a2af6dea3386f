"""Imported last, so that no fork's garbage collector copies the pages of the modules before."""

import gc

gc.freeze()
