"""The routes of the pages on which a participant does a task."""
