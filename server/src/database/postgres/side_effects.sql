SELECT n.nspname::text, c.relname::text, t.name,
  CASE WHEN t.name = 'UPDATE' THEN a.attname::text END,
  'a cascade to `' || k.conrelid::regclass::text || '`'
FROM pg_constraint k
JOIN pg_class c ON c.oid = k.confrelid
JOIN pg_namespace n ON n.oid = c.relnamespace
JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum = ANY (k.confkey)
CROSS JOIN LATERAL (VALUES ('UPDATE', k.confupdtype), ('DELETE', k.confdeltype)) AS t (name, action)
WHERE k.contype = 'f' AND t.action NOT IN ('a', 'r')
UNION
SELECT n.nspname::text, c.relname::text, t.name,
  CASE WHEN t.name = 'UPDATE' THEN a.attname::text END, 'the trigger `' || g.tgname || '`'
FROM pg_trigger g
LEFT JOIN pg_attribute a ON a.attrelid = g.tgrelid AND a.attnum = ANY (g.tgattr::int2[])
JOIN pg_class c ON c.oid = g.tgrelid OR c.oid IN (SELECT relid FROM pg_partition_ancestors(g.tgrelid))
JOIN pg_namespace n ON n.oid = c.relnamespace
JOIN (VALUES ('INSERT', 4), ('DELETE', 8), ('UPDATE', 16)) AS t (name, flag) ON g.tgtype & t.flag <> 0
WHERE NOT g.tgisinternal AND g.tgenabled <> 'D'
