"""What every output looks like."""

from typing import Protocol

from monitor.messages import Kind, Message


class Output(Protocol):
    def start(self) -> None:
        """Get ready. Raises WorkloadError for a mistake that the user must mend first."""

    def publish(self, kind: Kind, message: Message, lsl_time: float) -> None:
        """Take a message without blocking. Every output gets the same dict, so leave it as it is.

        An exception is reported as this output's fault, and it is still given the next message.
        """

    def close(self) -> None:
        """Send what is left, within a few seconds, and let go of everything."""


class Unbuffered:
    """A base for an output that holds nothing open, and so needs only `publish`."""

    def start(self) -> None:
        """Nothing to get ready."""

    def close(self) -> None:
        """Nothing to let go of."""
