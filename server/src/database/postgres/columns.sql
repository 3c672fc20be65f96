WITH RECURSIVE underlying (domain, base, modifier) AS (
  SELECT oid, typbasetype, typtypmod FROM pg_type WHERE typtype = 'd'
  UNION ALL
  SELECT u.domain, t.typbasetype, greatest(u.modifier, t.typtypmod)
  FROM underlying u JOIN pg_type t ON t.oid = u.base AND t.typtype = 'd'
)
SELECT n.nspname, c.relname, a.attname,
  format_type(a.atttypid, a.atttypmod),
  format_type(coalesce(u.base, a.atttypid), coalesce(u.modifier, a.atttypmod)),
  format_type(coalesce(u.base, a.atttypid), -1),
  CASE WHEN a.attcollation NOT IN (0, 100) THEN a.attcollation::regcollation::text END,
  CASE WHEN NOT a.attnotnull THEN 'y' END,
  coalesce(pg_get_expr(d.adbin, d.adrelid), t.typdefault),
  CASE
    WHEN a.attgenerated <> '' THEN 'computed'
    WHEN a.attidentity = 'a' THEN 'always'
    WHEN a.attidentity = 'd' OR pg_get_expr(d.adbin, d.adrelid) LIKE 'nextval(%' THEN 'counter'
  END
FROM pg_attribute a
JOIN pg_class c ON c.oid = a.attrelid
JOIN pg_namespace n ON n.oid = c.relnamespace
JOIN pg_type t ON t.oid = a.atttypid
LEFT JOIN underlying u ON u.domain = a.atttypid AND u.base NOT IN (SELECT domain FROM underlying)
LEFT JOIN pg_attrdef d ON d.adrelid = a.attrelid AND d.adnum = a.attnum
WHERE a.attnum > 0 AND NOT a.attisdropped AND c.relkind IN ('r', 'p', 'v', 'm', 'f')
  AND n.nspname <> 'information_schema' AND n.nspname !~ '^pg_'
ORDER BY c.oid, a.attnum
