-- SQLite's own dialect, quirks included. One SELECT a line, over shop.sql.

-- Names and literals
SELECT "name", [city], `born` FROM "customers" ORDER BY [id]
SELECT id FROM customers WHERE city = "Lyon" ORDER BY id
SELECT C.NAME, "CITY" FROM CUSTOMERS AS c ORDER BY c.ID
SELECT name AS 'full name', id AS "a""b", city AS [the town] FROM customers ORDER BY "a""b"
SELECT 0x1F, .5, 5., 1.5e-3, 9223372036854775807, -9223372036854775808, 9223372036854775808
SELECT x'C3A9', typeof(X''), 'back\slash', 'ends in\', '--', '/* kept */'
SELECT 1_000_000 + 1

-- Operators and their precedence
SELECT 2 || 3 * 2, 1 + 2 || 3, -2 || 3, 'a' || NULL
SELECT 1 | 2 & 4, 1 << 2 + 1, 6 & 3 < 3, ~5, 256 >> 2 >> 1
SELECT 1 < 2 = 1, 2 = 2 < 3, NOT 1 = 2, 3 > 2 > 1, 1 == 1
SELECT 7 / 2, 7 / 2.0, -7 % 3, 7.9 % 3, 1 / 0, 9223372036854775807 + 1
SELECT id, city IS 'Cork', city IS NOT 'Cork' FROM customers ORDER BY id
SELECT id, city IS DISTINCT FROM 'Cork', born IS NOT DISTINCT FROM NULL FROM customers ORDER BY id
SELECT id, born NOTNULL, city NOT NULL FROM customers ORDER BY id
SELECT id FROM customers WHERE born ISNULL ORDER BY id
SELECT id, name LIKE 'a%', name LIKE '%É%' FROM customers ORDER BY id
SELECT id, name GLOB '[A-E]*', name NOT GLOB '*s' FROM customers ORDER BY id
SELECT id, id IN (), id NOT IN () FROM staff WHERE salary ORDER BY id
SELECT id FROM orders WHERE (customer_id, status) IN (VALUES (1, 'paid'), (2, 'open')) ORDER BY id
SELECT id FROM staff WHERE (boss_id, salary) = (SELECT boss_id, salary FROM staff WHERE id = 2) ORDER BY id

-- Affinity, casts and collations
SELECT '3' = 3, '3' + 4, '3 apples' * 2, 'a' > 99, x'00' > 'z'
SELECT id, id = '3', +id = '3', id IN ('1', '2'), price = '27.75' FROM products ORDER BY id
SELECT id FROM products WHERE id = '3' OR price > '40' ORDER BY id
SELECT p.id FROM (SELECT id, price FROM products) AS p WHERE p.price < '26' ORDER BY 1
SELECT typeof(price), typeof(weight), price / 4 FROM products ORDER BY id
SELECT CAST('12abc' AS INTEGER), CAST(3.9 AS INT), CAST(5 AS REAL), CAST('4.0' AS NUMERIC), CAST(1.5 AS TEXT), CAST('ab' AS BLOB), CAST('2024-05-01' AS DATE), CAST(12345 AS VARCHAR(2))
SELECT name FROM customers ORDER BY name COLLATE NOCASE DESC, id
SELECT id, city = 'LYON' COLLATE NOCASE, city COLLATE RTRIM = 'Cork  ', city COLLATE BINARY < 'a' FROM customers ORDER BY id

-- Joins
SELECT c.id, o.id FROM customers c FULL OUTER JOIN orders o ON o.customer_id = c.id ORDER BY 1, 2
SELECT * FROM products FULL JOIN (SELECT id + 5 AS id, salary FROM staff) USING (id) ORDER BY id
SELECT * FROM (SELECT name, id FROM customers) AS c RIGHT JOIN (SELECT salary, id + 1 AS id FROM staff) AS s USING (id) ORDER BY id
SELECT lower(c.name), o.id FROM customers c FULL JOIN orders o ON o.customer_id = c.id AND c.id = 1 AND o.id = 101 WHERE o.id < 104 ORDER BY o.id
SELECT * FROM orders NATURAL LEFT JOIN (SELECT id AS customer_id, city FROM customers) ORDER BY id
SELECT count(*) FROM customers JOIN staff
SELECT c.id, o.id FROM customers c CROSS JOIN orders o ON o.customer_id = c.id ORDER BY 2
SELECT c.id, o.id, l.product_id FROM customers c, orders o LEFT JOIN order_lines l ON l.order_id = o.id AND l.quantity > c.id WHERE o.customer_id = c.id ORDER BY 2, 3

-- Aliases and grouping
SELECT name, price * 2 AS doubled FROM products WHERE doubled > 60 ORDER BY -doubled, id
SELECT status, count(*) AS n FROM orders GROUP BY status HAVING n > 1 ORDER BY n + 0 DESC, status
SELECT id + 100 AS id FROM staff WHERE id < 4 ORDER BY id
SELECT category, name, max(price) FROM products GROUP BY category ORDER BY category
SELECT count(*) FILTER (WHERE status = 'paid'), sum(id) FILTER (WHERE note IS NULL), sum(status = 'open'), count() FROM orders
SELECT city, group_concat(name, ' & ' ORDER BY born DESC, id) FROM customers GROUP BY 1 ORDER BY 1
SELECT group_concat(DISTINCT status ORDER BY status), total(NULL), sum(NULL) FROM orders
SELECT max(min(id, 5)), min(max(salary, 4000)) FROM staff

-- VALUES, set operations and common table expressions
SELECT column2, column1 FROM (VALUES (1, 'one'), (2, 'two')) ORDER BY column1
SELECT * FROM (SELECT id FROM staff WHERE id < 3 UNION ALL VALUES (40), (50)) ORDER BY 1
SELECT 1 UNION SELECT 'one' UNION SELECT NULL UNION SELECT 2.5 EXCEPT SELECT 1 ORDER BY 1
SELECT (SELECT name FROM staff ORDER BY id DESC)
WITH n (i) AS (VALUES (1) UNION ALL SELECT i * 2 FROM n WHERE i < 100) SELECT i FROM n ORDER BY i
WITH RECURSIVE days (day) AS (SELECT '2024-02-27' UNION ALL SELECT date(day, '+1 day') FROM days LIMIT 5) SELECT day, count(id) FROM days LEFT JOIN orders ON placed = day GROUP BY day ORDER BY day
WITH RECURSIVE tree (id, path) AS (SELECT id, name FROM staff WHERE boss_id IS NULL UNION ALL SELECT s.id, path || ' > ' || s.name FROM staff s, tree WHERE s.boss_id = tree.id ORDER BY 2) SELECT path FROM tree ORDER BY id
WITH a AS MATERIALIZED (SELECT id FROM products), b AS NOT MATERIALIZED (SELECT product_id FROM order_lines) SELECT id FROM a WHERE id NOT IN (SELECT * FROM b) ORDER BY id

-- Windows
SELECT id, sum(salary) FILTER (WHERE salary < 6000) OVER (ORDER BY id) FROM staff ORDER BY id
SELECT id, count(*) OVER (ORDER BY salary GROUPS BETWEEN 1 PRECEDING AND 1 FOLLOWING) FROM staff ORDER BY id
SELECT id, sum(salary) OVER (ORDER BY salary ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING EXCLUDE CURRENT ROW) FROM staff ORDER BY id
SELECT id, group_concat(id, '-') OVER (w ORDER BY id ROWS 1 PRECEDING) FROM orders WINDOW w AS (PARTITION BY status) ORDER BY id
SELECT name FROM staff ORDER BY rank() OVER (ORDER BY salary DESC NULLS FIRST), id

-- Order and limits
SELECT name FROM customers ORDER BY born NULLS LAST, id LIMIT 2, 3
SELECT id FROM orders ORDER BY id LIMIT -1 OFFSET 9
SELECT id FROM orders ORDER BY id LIMIT 1 + 2 OFFSET (SELECT count(*) FROM staff WHERE boss_id = 1)

-- Dates
SELECT strftime('%Y-%m', placed) AS month, count(*) FROM orders GROUP BY month ORDER BY month
SELECT id, date(placed, 'start of month', '+1 month', '-1 day'), date(placed, 'weekday 0'), julianday('2025-06-01') - julianday(placed) FROM orders ORDER BY id
SELECT datetime(1700000000, 'unixepoch'), date('2024-02-30'), date('not a date'), date('2024-01-31', '+1 month', 'floor')

-- JSON and table functions
SELECT '{"a":{"b":[1,"x"]}}' -> '$.a.b', '{"a":{"b":[1,"x"]}}' -> 'a' -> 'b' ->> 1, '{"n":2}' ->> 'n' * 3
SELECT json_object('id', id, 'tags', json_array(status, note), 'raw', '[1]', 'parsed', json('[1]')) FROM orders ORDER BY id
SELECT json_group_array(json_object('id', id, 'city', city) ORDER BY id) FROM customers WHERE id < 4
SELECT c.id, j.key, j.value FROM customers c, json_each(json_array(c.name, c.city)) AS j WHERE c.id < 4 ORDER BY 1, 2
SELECT name FROM products WHERE id IN (SELECT value FROM json_each('[1,4,5]')) ORDER BY id
SELECT json_tree.fullkey, atom FROM json_tree('{"a":[1,{"b":2}],"c":3}', '$.a') WHERE type = 'integer' ORDER BY 1
SELECT * FROM json_each('[10,"x",null]') ORDER BY key
