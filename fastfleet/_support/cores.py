"""How many threads or workers can really run at once."""


def usable_cores() -> int:
    """Unlike `os.cpu_count`, it heeds the process's affinity and a container's quota."""
    from joblib import cpu_count

    return int(cpu_count())
