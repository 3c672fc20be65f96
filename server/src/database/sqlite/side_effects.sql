WITH
  types (name) AS (VALUES ('INSERT'), ('UPDATE'), ('DELETE')),
  texts (name, tbl_name, text) AS (
    SELECT name, tbl_name, ' ' || upper(replace(replace(replace(sql, char(10), ' '), char(13), ' '), char(9), ' '))
    FROM sqlite_schema WHERE type = 'trigger'
  ),
  -- A trigger's type is the first of these words in its text. Without a second, it changes nothing.
  triggers (name, tbl_name, type, position, rest) AS (
    SELECT s.name, s.tbl_name, t.name, nullif(instr(text, ' ' || t.name || ' '), 0),
      substr(text, instr(text, ' ' || t.name || ' ') + 8)
    FROM texts s, types t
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
SELECT 'main', p.name, t.type, c.name, 'the trigger `' || t.name || '`'
FROM triggers t
JOIN sqlite_schema p ON p.type = 'table' AND p.name = t.tbl_name COLLATE NOCASE
LEFT JOIN pragma_table_info(p.name) c
  ON ltrim(t.rest) LIKE 'OF %' AND instr(substr(t.rest, 1, instr(t.rest, ' ON ')), upper(c.name)) > 0
WHERE t.position = (SELECT min(o.position) FROM triggers o WHERE o.name = t.name)
  AND EXISTS (SELECT 1 FROM (SELECT name FROM types UNION VALUES ('REPLACE')) w WHERE instr(t.rest, w.name) > 0)
