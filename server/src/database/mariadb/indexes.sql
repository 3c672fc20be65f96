SELECT table_schema, table_name, index_name,
  IF(index_name = 'PRIMARY', 'y', 'n'),
  IF(non_unique, 'n', 'y'),
  column_name
FROM information_schema.statistics
WHERE table_schema NOT IN ('information_schema', 'mysql', 'performance_schema', 'sys')
ORDER BY index_name, seq_in_index
