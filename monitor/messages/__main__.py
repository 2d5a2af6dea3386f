import sys
from pathlib import Path

from monitor.messages.wire import write_schemas

write_schemas(Path(sys.argv[1]))
