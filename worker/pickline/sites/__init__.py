"""Sites. `applying` gives a request its floor and defaults, and `store` keeps their versions."""
