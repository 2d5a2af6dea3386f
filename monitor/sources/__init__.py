"""Sources of live EEG."""

from monitor.sources.kinds import choose, is_source, make_source
from monitor.sources.options import SourceOptions

__all__ = ["SourceOptions", "choose", "is_source", "make_source"]
