-- MariaDB's own dialect, quirks included. One SELECT a line, over shop.sql.

-- Names and literals
SELECT `name`, `c`.`city` AS `the town`, id AS `a``b`, born AS 'birth day' FROM `customers` AS `c` ORDER BY `a``b`
SELECT id FROM customers WHERE city = "Lyon" OR name = 'Brian O\'Neill' ORDER BY id # a comment
SELECT 'tab\there', 'back\\slash', "say ""hi""", 'it\'s', '100\%', '\q', N'café'
SELECT 'side ' 'by ' 'side'
SELECT 0x41, x'C3A9', b'1000001', 0x41 + 0, .5, 1.5e3, 18446744073709551615, 12345678901234567890.123
SELECT _utf8mb4'café', DATE '2024-02-29', TIME '10:30:00', TIMESTAMP '2024-02-29 10:30:00.25'
SELECT 1--1, TRUE + TRUE FROM DUAL

-- Operators and their precedence
SELECT 2 || 3 * 2, 0 || 0, 1 || 0 && 0, 1 OR 1 XOR 1, 1 XOR 1 AND 0
SELECT !0 + 1, NOT 0 + 1, NOT 1 BETWEEN 2 AND 3, 3 > 2 > 1, 2 = 2 < 3
SELECT 2 * 3 ^ 1, 1 | 2 & 4, 1 << 2 + 1, 6 & 3 << 1, ~5, -1 >> 60
SELECT 7 / 2, 7 DIV 2, 7 DIV 2 * 2, -7 % 3, 7.5 % 2, 1 / 0, 1 / 3 * 3
SELECT id MOD 3 FROM staff ORDER BY id
SELECT id, city <=> NULL, NOT city <=> 'Cork', (city = 'Cork') IS UNKNOWN FROM customers ORDER BY id
SELECT id, name REGEXP '^[a-e]', name NOT RLIKE 's$', name LIKE 'chloe%' FROM customers ORDER BY id
SELECT id FROM products WHERE name LIKE '%\%%' ORDER BY id
SELECT id FROM customers WHERE city SOUNDS LIKE 'Lion' ORDER BY id
SELECT id, (boss_id, salary) < (2, 4500), ROW(boss_id, salary) = ROW(1, 6500), (boss_id, salary) IN ((1, 6500), (3, 3900)) FROM staff ORDER BY id

-- Conversions and collations
SELECT '3' = 3, '3' + 4, '3 apples' * 2, 'a' = 0, 'a' = 'A', 'a' = 'a  '
SELECT id FROM products WHERE id = '3' OR price > '40' OR name = 100 ORDER BY id
SELECT id FROM customers WHERE city IN ('LYON', 'malmo', 'cork ') ORDER BY id
SELECT id FROM orders WHERE placed = 20240315 OR placed = '2024-1-5' ORDER BY id
SELECT CAST(price AS SIGNED), CAST(-id AS UNSIGNED), CAST(price AS CHAR), CAST(weight AS DECIMAL(5,1)), CAST(price AS DOUBLE), CAST(name AS BINARY) FROM products ORDER BY id
SELECT CAST('2024-02-29 10:30:00' AS DATE), CAST('2024-02-29' AS DATETIME(3)), CAST('10:30' AS TIME), CONVERT('12', SIGNED INTEGER), CONVERT(1.25, DECIMAL(3,1))
SELECT name, city = 'LYON' COLLATE utf8mb4_bin FROM customers ORDER BY name COLLATE utf8mb4_bin DESC
SELECT id, BINARY city = 'lyon', name LIKE BINARY 'A%' FROM customers ORDER BY id

-- Dates and intervals
SELECT id, placed + INTERVAL 1 MONTH, placed - INTERVAL id DAY, INTERVAL 2 WEEK + placed, placed + 0 FROM orders ORDER BY id
SELECT id, placed + INTERVAL '1:30' HOUR_MINUTE, date_add(placed, INTERVAL '1-2' YEAR_MONTH), placed + INTERVAL (id - 100) * 2 HOUR FROM orders ORDER BY id
SELECT extract(YEAR_MONTH FROM placed) AS period, count(*) FROM orders GROUP BY period ORDER BY period
SELECT name, timestampdiff(YEAR, born, '2025-02-28'), year(from_days(datediff('2025-02-28', born))) FROM customers ORDER BY id
SELECT date_format(placed, '%Y-%m') AS month, count(*) FROM orders WHERE placed BETWEEN '2024-01-01' AND '2024-01-01' + INTERVAL 2 QUARTER GROUP BY month ORDER BY month

-- Joins
SELECT count(*) FROM customers JOIN staff
SELECT c.id, o.id FROM customers c CROSS JOIN orders o ON o.customer_id = c.id ORDER BY 2
SELECT c.id, o.id FROM customers c STRAIGHT_JOIN orders o ON o.customer_id = c.id ORDER BY 2
SELECT * FROM (SELECT name, id FROM customers) AS c RIGHT JOIN (SELECT salary, id + 1 AS id FROM staff) AS s USING (id) ORDER BY id
SELECT * FROM customers JOIN staff USING (listed, id) ORDER BY id
SELECT * FROM orders NATURAL LEFT JOIN (SELECT id AS customer_id, city FROM customers) AS c ORDER BY id
SELECT o.id, p.name FROM orders o LEFT JOIN (order_lines l, products p) ON l.order_id = o.id AND p.id = l.product_id ORDER BY o.id, p.id

-- Sub-queries
SELECT id, salary >= ALL (SELECT salary FROM staff WHERE boss_id = 1), id = ANY (SELECT boss_id FROM staff), salary < SOME (SELECT salary FROM staff WHERE boss_id = 2) FROM staff ORDER BY id
SELECT id FROM staff WHERE (boss_id, salary) = (SELECT boss_id, salary FROM staff WHERE id = 2) ORDER BY id
SELECT name, EXISTS (SELECT 1 FROM orders WHERE customer_id = c.id) + 1, (SELECT id FROM orders WHERE customer_id = c.id ORDER BY placed DESC, id LIMIT 1) FROM customers c ORDER BY id

-- VALUES, set operations and common table expressions
SELECT * FROM (VALUES (1, 'one'), (2, 'two')) AS v ORDER BY 1
SELECT id FROM staff WHERE id < 3 UNION ALL VALUES (40), (50) ORDER BY 1
(SELECT id FROM staff ORDER BY id DESC LIMIT 2) UNION DISTINCT (SELECT id FROM orders ORDER BY id LIMIT 2) ORDER BY id
SELECT customer_id FROM orders EXCEPT ALL SELECT id FROM customers ORDER BY 1
SELECT customer_id FROM orders INTERSECT ALL SELECT product_id FROM order_lines ORDER BY 1
SELECT id AS v FROM staff WHERE id > 8 UNION SELECT 'many' ORDER BY length(v), v
WITH RECURSIVE tree (id, path) AS (SELECT id, CAST(name AS CHAR(200)) FROM staff WHERE boss_id IS NULL UNION ALL SELECT s.id, concat(path, ' > ', s.name) FROM staff s JOIN tree ON s.boss_id = tree.id) SELECT path FROM tree ORDER BY id
WITH RECURSIVE days AS (SELECT DATE '2024-02-27' AS d UNION ALL SELECT d + INTERVAL 1 DAY FROM days WHERE d < '2024-03-02') SELECT d, count(id) FROM days LEFT JOIN orders ON placed = d GROUP BY d ORDER BY d

-- Aliases and grouping
SELECT status, count(*) AS n FROM orders GROUP BY status HAVING n > 1 ORDER BY n DESC, status
SELECT name, price * 2 AS doubled FROM products HAVING doubled > 60 ORDER BY -doubled, name
SELECT id % 2 AS id, count(*) FROM staff GROUP BY id ORDER BY 1, 2
SELECT p.*, sum(l.quantity) AS units FROM products p JOIN order_lines l ON l.product_id = p.id GROUP BY p.id HAVING units > 1 AND price > 20 ORDER BY p.id
SELECT o.customer_id, c.name, count(*) FROM orders o JOIN customers c ON c.id = o.customer_id GROUP BY o.customer_id ORDER BY 1
SELECT * FROM (SELECT status, customer_id, count(*) AS n FROM orders GROUP BY status, customer_id WITH ROLLUP) AS totals ORDER BY 1, 2, 3
SELECT category, sum(price) FROM products WHERE category IS NOT NULL GROUP BY category WITH ROLLUP HAVING category IS NULL
SELECT count(DISTINCT customer_id, status), sum(status = 'paid'), avg(note IS NULL) FROM orders
SELECT city, group_concat(id, ':', name ORDER BY born DESC, id SEPARATOR ' | ') FROM customers GROUP BY 1 ORDER BY 1
SELECT group_concat(DISTINCT status ORDER BY status DESC) FROM orders
SELECT group_concat(name ORDER BY id LIMIT 2) FROM staff
SELECT DISTINCTROW status FROM orders ORDER BY field(status, 'open', 'paid', 'shipped'), status

-- Windows
SELECT id, sum(salary) OVER (w ORDER BY id), avg(salary) OVER w FROM staff WINDOW w AS (PARTITION BY boss_id) ORDER BY id
SELECT id, max(price) OVER (ORDER BY id ROWS BETWEEN 1 FOLLOWING AND UNBOUNDED FOLLOWING), bit_or(id) OVER (ORDER BY id ROWS 2 PRECEDING) FROM products ORDER BY id
SELECT name FROM staff ORDER BY rank() OVER (ORDER BY salary DESC), id

-- Order and limits
SELECT name FROM customers ORDER BY -id LIMIT 2, 3
SELECT id FROM orders ORDER BY id LIMIT 9, 18446744073709551615
SELECT id FROM orders ORDER BY id OFFSET 2 ROWS FETCH NEXT 3 ROWS ONLY
SELECT salary FROM staff ORDER BY salary DESC FETCH FIRST 2 ROWS WITH TIES

-- Text and JSON
SELECT substr(name FROM -3), trim(BOTH 'A' FROM name), trim('s' FROM name), concat(name, NULL), format(id * 1234.5, 1, 'de_DE') FROM customers ORDER BY id
SELECT json_object('id', id, 'tags', json_array(status, note), 'raw', '[1]', 'paid', status = 'paid') FROM orders ORDER BY id
SELECT id FROM customers WHERE json_value(json_object('city', city), '$.city') = 'Lyon' ORDER BY id
SELECT json_arrayagg(DISTINCT customer_id ORDER BY customer_id DESC) FROM orders WHERE customer_id IS NOT NULL

-- An alias in HAVING beside a grouped column of a derived table
SELECT count(*) n FROM (SELECT boss_id FROM staff) z GROUP BY boss_id HAVING n > 1 ORDER BY 1
SELECT k FROM (SELECT count(*) c, boss_id k FROM (SELECT boss_id FROM staff) z GROUP BY boss_id HAVING c > 1) y ORDER BY k
SELECT a.id, A.id, 0b11 + 0 FROM staff a JOIN staff A ON A.id = a.boss_id ORDER BY 1

-- Several long columns, which the connection wraps
SELECT repeat(name, id), repeat(name, id) FROM staff ORDER BY salary DESC, id LIMIT 3
WITH z AS (SELECT id, repeat(name, id) AS n FROM staff) SELECT n, n FROM z ORDER BY id DESC
SELECT repeat(name, id) AS n, repeat('x', id) FROM staff UNION SELECT 'a', 'b' ORDER BY length(n), n
