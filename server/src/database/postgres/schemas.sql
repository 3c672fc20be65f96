SELECT n.nspname::text, quote_ident(n.nspname),
  array_position(current_schemas(false), n.nspname),
  has_schema_privilege(n.oid, 'USAGE'),
  has_schema_privilege(n.oid, 'CREATE'),
  EXISTS (
    SELECT FROM pg_class c
    WHERE c.relnamespace = n.oid AND c.relkind IN ('r', 'p', 'v', 'm', 'f') AND c.relname !~ '^secss_'
  ),
  format.oid IS NOT NULL,
  obj_description(format.oid, 'pg_class'),
  coalesce(has_table_privilege(acts.oid, 'SELECT'), false)
FROM pg_namespace n
LEFT JOIN pg_class format ON format.relnamespace = n.oid AND format.relname = 'secss_format'
LEFT JOIN pg_class acts ON acts.relnamespace = n.oid AND acts.relname = 'secss_acts'
  AND EXISTS (SELECT FROM pg_attribute WHERE attrelid = acts.oid AND attname = 'number')
WHERE n.nspname <> 'information_schema' AND n.nspname !~ '^pg_'
ORDER BY 3, 1
