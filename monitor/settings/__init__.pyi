from .fields import Settings as Settings
from .loading import load_policy as load_policy
from .loading import load_settings as load_settings
