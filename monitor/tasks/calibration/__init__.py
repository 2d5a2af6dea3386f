"""The live side of a calibration session: the headset, the page and the clock that joins them."""
