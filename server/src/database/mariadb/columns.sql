SELECT table_schema, table_name, column_name, column_type, column_type, NULL, collation_name,
  IF(is_nullable = 'YES', 'y', 'n'),
  column_default,
  CASE WHEN is_generated = 'ALWAYS' THEN 'computed' WHEN extra LIKE '%auto_increment%' THEN 'counter' END
FROM information_schema.columns
WHERE table_schema NOT IN ('information_schema', 'mysql', 'performance_schema', 'sys')
ORDER BY ordinal_position
