"""A user's own policy: finding it, sending it to workers, and knowing when it has changed."""
