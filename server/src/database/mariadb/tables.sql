SELECT t.table_schema, t.table_name,
  CASE WHEN t.table_type = 'VIEW' THEN 'view' WHEN e.transactions = 'YES' THEN 'table' ELSE 'untransactional' END,
  -- An account without REFERENCES on the whole schema is not shown its cascades, so any may exist.
  IF(r.table_name IS NULL AND (
    EXISTS (
      SELECT 1 FROM information_schema.user_privileges
      WHERE privilege_type = 'REFERENCES' AND replace(grantee, '''', '') = current_user()
    ) OR EXISTS (
      SELECT 1 FROM information_schema.schema_privileges p
      WHERE privilege_type = 'REFERENCES' AND replace(grantee, '''', '') = current_user()
        AND t.table_schema LIKE p.table_schema
    )
  ), 'n', 'y')
FROM information_schema.tables t
LEFT JOIN information_schema.engines e ON e.engine = t.engine
LEFT JOIN (
  SELECT event_object_schema AS table_schema, event_object_table AS table_name
  FROM information_schema.triggers
  UNION
  SELECT unique_constraint_schema, referenced_table_name
  FROM information_schema.referential_constraints
  WHERE NOT (update_rule IN ('NO ACTION', 'RESTRICT') AND delete_rule IN ('NO ACTION', 'RESTRICT'))
) r ON r.table_schema = t.table_schema AND r.table_name = t.table_name
WHERE t.table_type <> 'SEQUENCE'
  AND t.table_schema NOT IN ('information_schema', 'mysql', 'performance_schema', 'sys')
