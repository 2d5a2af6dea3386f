"""`workload dashboard`."""

from monitor.cli.options import with_settings
from monitor.settings.fields import FLAGS, Settings


@with_settings(*(name for name in FLAGS if name.startswith(("mqtt", "http", "allow_commands"))))
def dashboard(settings: Settings) -> None:
    """Show every operator on an MQTT broker. Give the broker as --mqtt mqtt://HOST:PORT."""
    from monitor.apps.control_room import serve_dashboard

    serve_dashboard(settings)
