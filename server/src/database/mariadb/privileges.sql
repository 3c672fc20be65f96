SELECT 'privilege',
  CAST(IF(g.host = '', nullif(g.user, 'PUBLIC'), concat(g.user, '@', g.host)) AS CHAR),
  t.table_schema, t.table_name, CAST(g.column_name AS CHAR), p.name
FROM (
  SELECT user, host, '%' AS db, NULL AS table_name, NULL AS column_name, CAST(concat_ws(',',
    IF(select_priv = 'Y', 'SELECT', NULL), IF(insert_priv = 'Y', 'INSERT', NULL),
    IF(update_priv = 'Y', 'UPDATE', NULL), IF(delete_priv = 'Y', 'DELETE', NULL),
    IF(alter_priv = 'Y', 'ALTER', NULL), IF(drop_priv = 'Y', 'DROP', NULL),
    IF(trigger_priv = 'Y', 'TRIGGER', NULL)) AS CHAR) AS names
  FROM mysql.user
  UNION ALL
  SELECT user, host, db, NULL, NULL, CAST(concat_ws(',',
    IF(select_priv = 'Y', 'SELECT', NULL), IF(insert_priv = 'Y', 'INSERT', NULL),
    IF(update_priv = 'Y', 'UPDATE', NULL), IF(delete_priv = 'Y', 'DELETE', NULL),
    IF(alter_priv = 'Y', 'ALTER', NULL), IF(drop_priv = 'Y', 'DROP', NULL),
    IF(trigger_priv = 'Y', 'TRIGGER', NULL)) AS CHAR)
  FROM mysql.db
  UNION ALL
  SELECT user, host, db, table_name, NULL, CAST(table_priv AS CHAR) FROM mysql.tables_priv
  UNION ALL
  SELECT user, host, db, table_name, column_name, CAST(column_priv AS CHAR) FROM mysql.columns_priv
) g
JOIN information_schema.tables t
  ON t.table_schema = database() AND CAST(t.table_schema AS BINARY) LIKE g.db
    AND (g.table_name IS NULL OR CAST(t.table_name AS BINARY) = g.table_name)
JOIN (
  SELECT 'SELECT' AS name UNION SELECT 'INSERT' UNION SELECT 'UPDATE' UNION SELECT 'DELETE'
  UNION SELECT 'ALTER' UNION SELECT 'DROP' UNION SELECT 'TRIGGER'
) p ON find_in_set(CAST(p.name AS BINARY), upper(g.names)) > 0
