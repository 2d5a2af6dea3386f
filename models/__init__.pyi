from .errors import WorkloadError as WorkloadError
from .model import HeldOut as HeldOut
from .model import Model as Model
from .model_file import load_model as load_model
from .model_file import save_model as save_model
from .pipeline import Pipeline as Pipeline
from .reading import Reading as Reading
from .recipe import Recipe as Recipe
