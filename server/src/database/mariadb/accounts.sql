SELECT 'account', CAST(IF(u.host = '', u.user, concat(u.user, '@', u.host)) AS CHAR),
  IF(u.is_role = 'N' AND coalesce(json_value(g.priv, '$.account_locked'), 0) IN ('0', 'false'), 'y', 'n'),
  IF(u.super_priv = 'Y', 'y', 'n'),
  IF(CAST(concat(u.user, '@', u.host) AS BINARY) = current_user(), 'y', 'n')
FROM mysql.user u
JOIN mysql.global_priv g ON g.user = u.user AND g.host = u.host
WHERE NOT (u.user = 'PUBLIC' AND u.host = '')
UNION ALL
SELECT 'member', CAST(IF(host = '', user, concat(user, '@', host)) AS CHAR), CAST(role AS CHAR), NULL, NULL
FROM mysql.roles_mapping
