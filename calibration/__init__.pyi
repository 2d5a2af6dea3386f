from .evaluation import evaluate as evaluate
from .manifest import read_manifest as read_manifest
from .readers import open_recording as open_recording
from .recording import ReadOptions as ReadOptions
from .report import write_report as write_report
from .scoring import score as score
from .training import train as train
