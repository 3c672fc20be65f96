SELECT r.unique_constraint_schema, r.referenced_table_name, t.name,
  IF(t.name = 'UPDATE', k.referenced_column_name, NULL),
  concat('a cascade to `', r.table_name, '`')
FROM information_schema.referential_constraints r
JOIN information_schema.key_column_usage k
  ON k.constraint_schema = r.constraint_schema AND k.constraint_name = r.constraint_name
    AND k.table_name = r.table_name
JOIN (SELECT 'UPDATE' AS name UNION SELECT 'DELETE') t
  ON IF(t.name = 'UPDATE', r.update_rule, r.delete_rule) NOT IN ('NO ACTION', 'RESTRICT')
UNION
SELECT event_object_schema, event_object_table, event_manipulation, NULL,
  concat('the trigger `', trigger_name, '`')
FROM information_schema.triggers
