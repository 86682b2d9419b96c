"""What signals, states of charge and prices share: values at times, from tables."""
