from .automation import Automation as Automation
from .automation import Policy as Policy
from .service import serve as serve
from .settings import Settings as Settings
from .sources.base import Source as Source
