from .listed import ManifestScorer as ManifestScorer
from .listed import score_manifest as score_manifest
from .single import score as score
from .single import usable_parts as usable_parts
from .table import readings_table as readings_table
