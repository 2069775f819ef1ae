"""Jobs: their stored state, their messages, and how a worker runs and recovers them."""
