"""Tests over people: paired t tests, and repeated-measures analysis of variance."""
