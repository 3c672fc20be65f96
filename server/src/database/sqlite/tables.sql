SELECT 'main', t.name,
  iif(t.type = 'table', 'table', 'view'),
  iif(
    EXISTS (SELECT 1 FROM sqlite_schema s WHERE s.type = 'trigger' AND s.tbl_name = t.name COLLATE NOCASE)
    OR lower(t.name) IN (
      SELECT lower(k."table") FROM sqlite_schema s, pragma_foreign_key_list(s.name) k
      WHERE s.type = 'table'
        AND NOT (k.on_update IN ('NO ACTION', 'RESTRICT') AND k.on_delete IN ('NO ACTION', 'RESTRICT'))
    ),
    'y', 'n'),
  iif(t.type = 'table' AND NOT t.wr, 'y', 'n') AS has_rowid,
  (SELECT iif(s.sql LIKE '%collate%', 'y', 'n') FROM sqlite_schema s WHERE s.name = t.name AND s.type = 'table')
FROM pragma_table_list t
WHERE t.schema = 'main' AND t.type <> 'shadow' AND t.name NOT LIKE 'sqlite\_%' ESCAPE '\'
