SELECT 'main', ?1, 'PRIMARY' AS index_name, 'y', 'y', name, pk AS position
FROM pragma_table_info(?1)
WHERE pk > 0
UNION ALL
SELECT 'main', ?1, i.name, 'n', iif(i."unique" AND NOT i.partial, 'y', 'n'), c.name, c.seqno
FROM pragma_index_list(?1) i, pragma_index_info(i.name) c
WHERE i.origin <> 'pk'
ORDER BY index_name, position
