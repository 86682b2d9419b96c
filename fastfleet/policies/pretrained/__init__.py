"""`pretrained`: one network, trained once, that gives any battery the terms of its bid."""
