"""The compiled core. Private: each module's .pxd is its contract."""
