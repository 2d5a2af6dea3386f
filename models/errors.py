"""The error a user can mend."""


class WorkloadError(Exception):
    """A mistake in what the user gave us. The message names the cause and the mend.

    The command line prints it without a traceback and exits with status 2.
    """
