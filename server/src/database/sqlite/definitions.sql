SELECT iif(type = 'view', 'view', 'checks'), 'main', name, NULL, sql
FROM sqlite_schema
WHERE type = 'view' OR (type = 'table' AND sql LIKE '%check%')
UNION ALL
SELECT 'trigger', 'main', p.name, t.name, t.sql
FROM sqlite_schema t
JOIN sqlite_schema p ON p.type = 'table' AND p.name = t.tbl_name COLLATE NOCASE
WHERE t.type = 'trigger'
UNION ALL
SELECT t.name, 'main', p.name,
  iif(t.name = 'UPDATE', (
    SELECT c.name FROM pragma_table_info(p.name) c
    WHERE iif(k."to" IS NULL, c.pk = k.seq + 1, c.name = k."to" COLLATE NOCASE)
  ), NULL),
  s.name
FROM sqlite_schema s, pragma_foreign_key_list(s.name) k, sqlite_schema p,
  (SELECT 'UPDATE' AS name UNION SELECT 'DELETE') t
WHERE s.type = 'table' AND p.type = 'table' AND p.name = k."table" COLLATE NOCASE
  AND iif(t.name = 'UPDATE', k.on_update, k.on_delete) NOT IN ('NO ACTION', 'RESTRICT')
