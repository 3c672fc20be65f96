SELECT 1 FROM pg_catalog.pg_locks
WHERE NOT granted AND ? = ANY (pg_catalog.pg_blocking_pids(pid))
