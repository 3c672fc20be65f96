WITH
  types (name) AS (VALUES ('INSERT'), ('UPDATE'), ('DELETE')),
  -- A trigger's type is the first of these words in its text.
  triggers (name, tbl_name, type, position) AS (
    SELECT s.name, s.tbl_name, t.name,
      nullif(instr(upper(replace(replace(replace(s.sql, char(10), ' '), char(13), ' '), char(9), ' ')), ' ' || t.name || ' '), 0)
    FROM sqlite_schema s, types t
    WHERE s.type = 'trigger'
  )
SELECT 'main', p.name, t.name,
  iif(t.name = 'UPDATE', (
    SELECT c.name FROM pragma_table_info(p.name) c
    WHERE iif(k."to" IS NULL, c.pk = k.seq + 1, c.name = k."to" COLLATE NOCASE)
  ), NULL),
  'a cascade to `' || s.name || '`'
FROM sqlite_schema s, pragma_foreign_key_list(s.name) k, sqlite_schema p, types t
WHERE s.type = 'table' AND p.type = 'table' AND p.name = k."table" COLLATE NOCASE AND t.name <> 'INSERT'
  AND iif(t.name = 'UPDATE', k.on_update, k.on_delete) NOT IN ('NO ACTION', 'RESTRICT')
UNION
SELECT 'main', p.name, t.type, NULL, 'the trigger `' || t.name || '`'
FROM triggers t
JOIN sqlite_schema p ON p.type = 'table' AND p.name = t.tbl_name COLLATE NOCASE
WHERE t.position = (SELECT min(o.position) FROM triggers o WHERE o.name = t.name)
