-- A primary key without an index of its own is the rowid. In a STRICT table, ANY has no affinity.
SELECT 'main', ?1, name, type,
  iif(upper(type) = 'ANY' AND (SELECT strict FROM pragma_table_list(?1)), '', type),
  NULL, NULL,
  iif("notnull" OR is_rowid, 'n', 'y'),
  dflt_value,
  CASE WHEN hidden IN (2, 3) THEN 'computed' WHEN is_rowid THEN 'counter' END
FROM (
  SELECT *, pk > 0 AND NOT EXISTS (SELECT 1 FROM pragma_index_list(?1) WHERE origin = 'pk') AS is_rowid
  FROM pragma_table_xinfo(?1)
)
WHERE hidden <> 1
ORDER BY cid
