WITH
  relations AS (
    SELECT c.*, n.nspname::text AS schema, c.relname::text AS name
    FROM pg_class c
    JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE n.nspname <> 'information_schema' AND n.nspname !~ '^pg_'
  ),
  extension_members AS (SELECT classid, objid FROM pg_depend WHERE deptype = 'e'),
  -- A view reads its tables as its owner, unless it is declared to read them as its user.
  readers (relation, source, reader) AS (
    SELECT oid, oid, (SELECT oid FROM pg_roles WHERE rolname = current_user)
    FROM relations WHERE relrowsecurity
    UNION
    SELECT v.oid, d.refobjid,
      CASE WHEN v.reloptions::text ~* 'security_invoker=(t|y|on|1)'
        THEN (SELECT oid FROM pg_roles WHERE rolname = current_user) ELSE v.relowner
      END
    FROM relations v
    JOIN pg_rewrite w ON w.ev_class = v.oid
    JOIN pg_depend d ON d.classid = 'pg_rewrite'::regclass AND d.objid = w.oid
      AND d.refclassid = 'pg_class'::regclass
    WHERE v.relkind = 'v'
  )
SELECT 'view', schema, name, NULL, pg_get_viewdef(oid)
FROM relations WHERE relkind IN ('v', 'm')
UNION ALL
SELECT 'checks', c.schema, c.name, NULL, pg_get_constraintdef(k.oid)
FROM pg_constraint k JOIN relations c ON c.oid = k.conrelid
WHERE k.contype = 'c'
UNION ALL
SELECT 'parent', c.schema, c.name, p.schema, p.name
FROM pg_inherits i JOIN relations c ON c.oid = i.inhrelid JOIN relations p ON p.oid = i.inhparent
WHERE c.relkind IN ('r', 'p', 'f')
UNION ALL
SELECT 'trigger', c.schema, c.name, g.tgname::text, pg_get_triggerdef(g.oid)
FROM pg_trigger g
JOIN relations c ON c.oid = g.tgrelid OR c.oid IN (SELECT relid FROM pg_partition_ancestors(g.tgrelid))
WHERE NOT g.tgisinternal AND g.tgenabled <> 'D'
UNION ALL
-- Only a volatile routine can write. An extension's is taken not to, unless it is a trigger's.
SELECT 'routine', n.nspname::text, p.proname::text, NULL,
  CASE WHEN l.lanname IN ('sql', 'plpgsql') THEN coalesce(pg_get_function_sqlbody(p.oid), p.prosrc) END
FROM pg_proc p
JOIN pg_namespace n ON n.oid = p.pronamespace
JOIN pg_language l ON l.oid = p.prolang
WHERE n.nspname <> 'information_schema' AND n.nspname !~ '^pg_'
  AND CASE WHEN p.prorettype = 'trigger'::regtype THEN p.prosrc <> 'moddatetime'
    ELSE p.provolatile = 'v'
      AND ('pg_proc'::regclass::oid, p.oid) NOT IN (SELECT classid, objid FROM extension_members)
  END
UNION ALL
SELECT t.name, c.schema, c.name, CASE WHEN t.name = 'UPDATE' THEN a.attname::text END, child.name
FROM pg_constraint k
JOIN relations c ON c.oid = k.confrelid
JOIN relations child ON child.oid = k.conrelid
JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum = ANY (k.confkey)
CROSS JOIN LATERAL (VALUES ('UPDATE', k.confupdtype), ('DELETE', k.confdeltype)) AS t (name, action)
WHERE k.contype = 'f' AND t.action NOT IN ('a', 'r')
UNION ALL
-- Row-level security binds a reader unless a policy opens every row and no other narrows that.
SELECT DISTINCT command.kind, c.schema, c.name, NULL, NULL
FROM readers r
JOIN relations c ON c.oid = r.relation
JOIN pg_class t ON t.oid = r.source AND t.relrowsecurity
JOIN pg_roles u ON u.oid = r.reader AND NOT u.rolsuper AND NOT u.rolbypassrls
CROSS JOIN (VALUES ('hidden rows', 'r'), ('protected rows', 'w'), ('protected rows', 'd'))
  AS command (kind, code)
WHERE (t.relforcerowsecurity OR NOT pg_has_role(u.oid, t.relowner, 'USAGE'))
  AND (
    SELECT bool_or(p.polpermissive AND pg_get_expr(p.polqual, p.polrelid) = 'true')
      AND bool_and(p.polpermissive OR pg_get_expr(p.polqual, p.polrelid) = 'true')
    FROM pg_policy p
    WHERE p.polrelid = t.oid AND p.polcmd::text IN ('*', command.code) AND EXISTS (
      SELECT FROM unnest(p.polroles) AS role
      WHERE CASE WHEN role = 0 THEN true ELSE pg_has_role(u.oid, role, 'USAGE') END
    )
  ) IS NOT TRUE
UNION ALL
SELECT
  CASE WHEN ('pg_operator'::regclass::oid, o.oid) IN (SELECT classid, objid FROM extension_members)
    AND EXISTS (
      SELECT FROM extension_members m
      WHERE m.classid = 'pg_type'::regclass AND m.objid IN (o.oprleft, o.oprright)
    )
    THEN 'extension operator' ELSE 'own operator'
  END,
  n.nspname::text, o.oprname::text, format_type(o.oprleft, -1), format_type(o.oprright, -1)
FROM pg_operator o
JOIN pg_namespace n ON n.oid = o.oprnamespace
WHERE n.nspname <> 'pg_catalog' AND n.nspname = ANY (current_schemas(false))
