SELECT * FROM (
  SELECT 'view' AS kind, table_schema, table_name, NULL AS name, view_definition AS text
  FROM information_schema.views
  UNION ALL
  SELECT 'checks', constraint_schema, table_name, NULL, concat('CHECK (', check_clause, ')')
  FROM information_schema.check_constraints
  UNION ALL
  SELECT 'trigger', event_object_schema, event_object_table, trigger_name,
    concat(event_manipulation, ' ON t', coalesce(concat(' BEGIN ', action_statement), ''))
  FROM information_schema.triggers
  UNION ALL
  SELECT 'routine', routine_schema, routine_name, NULL, routine_definition
  FROM information_schema.routines
  UNION ALL
  SELECT 'stamp', table_schema, table_name, column_name, NULL
  FROM information_schema.columns
  WHERE extra LIKE '%on update%'
  UNION ALL
  SELECT t.name, r.unique_constraint_schema, r.referenced_table_name,
    IF(t.name = 'UPDATE', k.referenced_column_name, NULL), r.table_name
  FROM information_schema.referential_constraints r
  JOIN information_schema.key_column_usage k
    ON k.constraint_schema = r.constraint_schema AND k.constraint_name = r.constraint_name
    AND k.table_name = r.table_name
  JOIN (SELECT 'UPDATE' AS name UNION SELECT 'DELETE') t
    ON IF(t.name = 'UPDATE', r.update_rule, r.delete_rule) NOT IN ('NO ACTION', 'RESTRICT')
) AS definitions
WHERE table_schema NOT IN ('information_schema', 'mysql', 'performance_schema', 'sys')
