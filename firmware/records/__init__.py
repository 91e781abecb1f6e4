"""Storage only: the schema, its migrations, the stored types and the queries."""
