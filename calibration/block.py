"""A public path of `Block`."""

from calibration.manifest.block import Block

__all__ = ["Block"]
