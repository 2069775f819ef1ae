"""The two servers: connections to the database and to Redis, the schema, and waiting for them."""
