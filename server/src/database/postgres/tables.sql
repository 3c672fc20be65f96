-- A parent's key is not unique among the tables that inherit from it.
SELECT n.nspname, c.relname,
  CASE
    WHEN c.relkind IN ('v', 'f', 'm') THEN 'view'
    WHEN c.relkind = 'r' AND c.relhassubclass THEN 'keyless'
    ELSE 'table'
  END,
  CASE
    WHEN c.relhasrules OR c.relhassubclass OR c.relispartition
      OR c.oid IN (SELECT inhrelid FROM pg_inherits)
      OR c.oid IN (SELECT tgrelid FROM pg_trigger WHERE NOT tgisinternal)
      OR c.oid IN (
        SELECT confrelid FROM pg_constraint
        WHERE contype = 'f' AND NOT (confupdtype IN ('a', 'r') AND confdeltype IN ('a', 'r'))
      )
    THEN 'y'
  END
FROM pg_class c
JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f')
  AND n.nspname <> 'information_schema' AND n.nspname !~ '^pg_'
