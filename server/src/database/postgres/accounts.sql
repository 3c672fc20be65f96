SELECT 'account', r.rolname::text,
  CASE WHEN r.rolcanlogin AND has_database_privilege(r.oid, current_database(), 'CONNECT') THEN 'y' END,
  CASE WHEN r.rolsuper THEN 'y' END,
  CASE WHEN r.rolname = current_user THEN 'y' END
FROM pg_roles r
WHERE r.rolname !~ '^pg_'
  OR (r.rolname IN ('pg_read_all_data', 'pg_write_all_data') AND r.oid IN (SELECT roleid FROM pg_auth_members))
UNION ALL
SELECT 'member', pg_get_userbyid(member)::text, pg_get_userbyid(roleid)::text, NULL, NULL
FROM pg_auth_members
