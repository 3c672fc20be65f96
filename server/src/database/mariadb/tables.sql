SELECT t.table_schema, t.table_name,
  CASE WHEN t.table_type = 'VIEW' THEN 'view' WHEN e.transactions = 'YES' THEN 'table' ELSE 'untransactional' END,
  IF(r.table_name IS NULL, 'n', 'y')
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
