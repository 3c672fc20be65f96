SELECT n.nspname, c.relname, x.relname,
  CASE WHEN i.indisprimary THEN 'y' END,
  CASE WHEN i.indisunique AND i.indisvalid AND i.indpred IS NULL THEN 'y' END,
  a.attname
FROM pg_index i
JOIN pg_class c ON c.oid = i.indrelid
JOIN pg_class x ON x.oid = i.indexrelid
JOIN pg_namespace n ON n.oid = c.relnamespace
CROSS JOIN unnest(i.indkey) WITH ORDINALITY AS k (attnum, position)
LEFT JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum = k.attnum
WHERE k.position <= i.indnkeyatts AND n.nspname !~ '^pg_'
ORDER BY x.oid, k.position
