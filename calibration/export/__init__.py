"""Writing recordings and calibration sessions as a BIDS data set.

Reading one is the job of `manifest/bids.py` and `readers/bids_sidecars.py`.
"""
