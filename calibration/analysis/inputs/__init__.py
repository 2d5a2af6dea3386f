"""From the paths that the user names to jobs, and to what is known of the participants."""
