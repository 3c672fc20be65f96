WITH tables AS (
  SELECT c.*, n.nspname
  FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND n.nspname <> 'information_schema' AND n.nspname !~ '^pg_'
), granted (grantee, nspname, relname, attname, privilege) AS (
  SELECT g.grantee, t.nspname, t.relname, NULL::name, g.privilege_type
  FROM tables t, aclexplode(coalesce(t.relacl, acldefault('r', t.relowner))) g
  UNION
  SELECT g.grantee, t.nspname, t.relname, a.attname, g.privilege_type
  FROM tables t JOIN pg_attribute a ON a.attrelid = t.oid AND NOT a.attisdropped, aclexplode(a.attacl) g
  UNION
  SELECT r.oid, t.nspname, t.relname, NULL, p.privilege
  FROM tables t, pg_roles r
  JOIN (
    VALUES ('pg_read_all_data', 'SELECT'), ('pg_write_all_data', 'INSERT'),
      ('pg_write_all_data', 'UPDATE'), ('pg_write_all_data', 'DELETE')
  ) AS p (name, privilege) ON p.name = r.rolname
  UNION
  SELECT relowner, nspname, relname, NULL, 'OWNER' FROM tables
  UNION
  SELECT 0, nspname, relname, NULL, 'ROW SECURITY' FROM tables WHERE relrowsecurity
)
SELECT 'privilege', CASE WHEN grantee <> 0 THEN pg_get_userbyid(grantee)::text END,
  nspname::text, relname::text, attname::text, privilege
FROM granted
-- A table's privileges are of no use to somebody who logs in and cannot enter its schema.
WHERE NOT EXISTS (
  SELECT FROM pg_roles r
  WHERE r.oid = grantee AND r.rolcanlogin AND r.rolinherit AND NOT has_schema_privilege(r.oid, nspname, 'USAGE')
    AND r.oid NOT IN (SELECT roleid FROM pg_auth_members)
)
