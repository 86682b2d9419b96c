"""`elm`: the extreme learning machine of the paper, and ours by least squares."""
