"""Tests over people: t tests, analysis of variance and repeated-measures correlation."""
