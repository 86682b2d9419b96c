"""`tuned`: learned prices or bids, and the searches that fit them."""
