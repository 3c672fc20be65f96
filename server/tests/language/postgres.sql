-- PostgreSQL's own dialect, quirks included. One SELECT a line, over shop.sql.

-- Names and literals
SELECT "name" AS "Name", CITY AS Town, id AS "a""b" FROM CUSTOMERS ORDER BY "Name"
SELECT n, who FROM customers AS c (n, who) WHERE c.city = 'Lyon' ORDER BY n
SELECT E'tab\there\\', 'back\slash', $$it's$$, $q$a $$ b$q$, U&'caf\00e9' /* nested /* comment */ */
SELECT B'1010', X'1F', '\xc3a9'::bytea, .5, 1.5e3, 2147483648, 12345678901234567890.123
SELECT DATE '2024-02-29', TIME '10:30', TIMESTAMP '2024-02-29 10:30:00.25', TIMESTAMP WITH TIME ZONE '2024-02-29 10:30+02'

-- Operators and their precedence
SELECT 2 ^ 3 ^ 2, -2 ^ 2, 2 * 3 ^ 2, 1 | 2 & 4, 1 << 2 + 1, 5 # 3, ~5, 'a' || 1 + 2
SELECT |/ 16.0, ||/ 27.0, @ -5, 7 / 2, 7 / 2.0, -7 % 3
SELECT id, city IS DISTINCT FROM 'Cork', born IS NOT DISTINCT FROM NULL, (city = 'Cork') IS UNKNOWN, NOT city = 'Cork' IS NULL FROM customers ORDER BY id
SELECT id, name ILIKE 'a%', name NOT ILIKE '%O%', name SIMILAR TO '(A|B)%', name ~ '^[A-E]', name ~* 'NOWAK', name !~ 's$', name ~~ '%a', name ^@ 'Al' FROM customers ORDER BY id
SELECT id FROM products WHERE price BETWEEN SYMMETRIC 40 AND 20 ORDER BY id
SELECT id, (boss_id, salary) < (2, 4500), ROW(boss_id, salary) IS NOT NULL, (boss_id, salary) IN ((1, 6500), (3, 3900)) FROM staff ORDER BY id

-- Casts, collations, dates and intervals
SELECT price::int, price::text, weight::numeric(5,1), id::float8 / 4, listed::boolean, name::varchar(4), CAST(weight AS real), CAST(id AS bigint) FROM products ORDER BY id
SELECT -1::int, '42'::smallint + 1, 'yes'::bool, 'ab'::char(4), 'NaN'::double precision, '{1,2}'::int[], 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'::uuid
SELECT name, name < 'a' COLLATE "C" FROM customers ORDER BY name COLLATE "POSIX" DESC
SELECT id, placed + 7, placed - DATE '2024-01-01', placed + INTERVAL '1 month 2 days', placed - id * INTERVAL '1 hour' FROM orders ORDER BY id
SELECT INTERVAL '3' DAY, INTERVAL '1-2' YEAR TO MONTH, '90 minutes'::interval / 2, TIMESTAMP '2024-03-01' - TIMESTAMP '2024-01-15 06:00'
SELECT id, placed::timestamp AT TIME ZONE 'Europe/Lisbon', extract(EPOCH FROM placed), extract(ISODOW FROM placed) FROM orders ORDER BY id
SELECT id FROM orders WHERE (placed, placed + 10) OVERLAPS (DATE '2024-03-01', DATE '2024-04-01') ORDER BY id
SELECT date_trunc('quarter', placed)::date AS quarter, count(*) FROM orders GROUP BY date_trunc('quarter', placed) ORDER BY quarter NULLS FIRST
SELECT substring(name FROM '\w+$'), substring(name FOR 2), trim(TRAILING 's' FROM name), trim(LEADING FROM '  a') FROM customers ORDER BY id

-- Joins
SELECT c.id, o.id FROM customers c FULL JOIN orders o ON o.customer_id = c.id ORDER BY 1, 2
SELECT * FROM products FULL JOIN (SELECT salary, id + 5 AS id FROM staff) AS s USING (id) ORDER BY id
SELECT * FROM (SELECT city, id AS customer_id FROM customers) AS c NATURAL RIGHT JOIN orders ORDER BY id
SELECT lower(c.name), o.id FROM customers c FULL JOIN orders o ON o.customer_id = c.id AND c.id = 1 AND o.id = 101 WHERE o.id < 104 ORDER BY o.id
SELECT c.name, latest.id FROM customers c LEFT JOIN LATERAL (SELECT id FROM orders WHERE customer_id = c.id ORDER BY placed DESC NULLS LAST, id LIMIT 1) AS latest ON TRUE ORDER BY c.id
SELECT p.id, t.gross FROM products p, LATERAL (SELECT p.price * 1.2 AS gross) AS t WHERE t.gross > 30 ORDER BY p.id
SELECT j.name, j.quantity FROM (products JOIN order_lines ON product_id = id) AS j ORDER BY j.order_id, j.product_id

-- Sub-queries and arrays
SELECT id, salary >= ALL (SELECT salary FROM staff WHERE boss_id = 1), id = ANY (SELECT boss_id FROM staff), salary < SOME (SELECT salary FROM staff WHERE boss_id = 2) FROM staff ORDER BY id
SELECT id, id = ANY (ARRAY[1, 3]), id <> ALL ('{2,5}'), city = ANY ('{Cork,Lyon}'::text[]) FROM customers ORDER BY id
SELECT id FROM customers WHERE name LIKE ANY (ARRAY['A%', '%k']) ORDER BY id
SELECT name, ARRAY(SELECT id FROM orders WHERE customer_id = c.id ORDER BY id) FROM customers c ORDER BY id
SELECT a[1], a[2:3], a[:2], a[9], a || 5, a @> ARRAY[2], a <@ ARRAY[1, 2], a && ARRAY[4, 9] FROM (SELECT ARRAY[1, 2, 3, 4] AS a) AS t
SELECT (string_to_array(name, ' '))[2], (ARRAY[[1, 2], [3, 4]])[2][1], ARRAY[]::text[], ARRAY[name, city] FROM customers ORDER BY id

-- VALUES, set operations and common table expressions
SELECT * FROM (VALUES (1, 'one'), (2.5, NULL)) AS v (n, word) ORDER BY n
SELECT column2 FROM (VALUES (1, 'one'), (2, 'two')) AS v ORDER BY column1 DESC
(SELECT id FROM staff ORDER BY id DESC LIMIT 2) UNION ALL (SELECT id FROM orders ORDER BY id LIMIT 2) ORDER BY id
SELECT customer_id FROM orders EXCEPT ALL (SELECT id FROM customers INTERSECT ALL SELECT product_id FROM order_lines) ORDER BY 1
SELECT placed FROM orders WHERE id < 103 UNION SELECT '2020-01-01' UNION SELECT NULL ORDER BY 1
WITH a AS MATERIALIZED (SELECT id FROM products), b AS NOT MATERIALIZED (SELECT product_id FROM order_lines) SELECT id FROM a WHERE id NOT IN (SELECT * FROM b) ORDER BY id
WITH staff AS (SELECT * FROM staff WHERE salary > 4500) SELECT name FROM staff ORDER BY id
WITH RECURSIVE tree AS (SELECT id, ARRAY[id] AS path FROM staff WHERE boss_id IS NULL UNION ALL SELECT s.id, path || s.id FROM staff s JOIN tree ON s.boss_id = tree.id WHERE s.id <> ALL (path)) SELECT * FROM tree ORDER BY path

-- Grouping
SELECT status, customer_id, count(*) FROM orders GROUP BY ROLLUP (status, customer_id) ORDER BY 1, 2, 3
SELECT category, price > 30, grouping(category, price > 30), count(*) FROM products GROUP BY CUBE (category, price > 30) ORDER BY 3, 1, 2
SELECT status, customer_id, count(*) FROM orders GROUP BY GROUPING SETS ((status), (customer_id), ()) ORDER BY grouping(status, customer_id), 1, 2
SELECT p.*, sum(l.quantity) FROM products p JOIN order_lines l ON l.product_id = p.id GROUP BY p.id HAVING p.price > 20 ORDER BY p.name
SELECT id % 2 AS id, count(*) FROM staff GROUP BY id ORDER BY 1, 2
SELECT count(*) FILTER (WHERE status = 'paid'), count(DISTINCT (customer_id, status)), array_agg(DISTINCT status ORDER BY status DESC NULLS LAST) FROM orders
SELECT city, string_agg(name, ', ' ORDER BY born DESC, id) FILTER (WHERE id > 1), (array_agg(id ORDER BY id DESC))[1] FROM customers GROUP BY city ORDER BY city
SELECT category, percentile_cont(ARRAY[0.25, 0.75]) WITHIN GROUP (ORDER BY weight) FROM products GROUP BY 1 ORDER BY 1
SELECT DISTINCT ON (customer_id) customer_id, id, placed FROM orders ORDER BY customer_id, placed DESC, id
SELECT DISTINCT ON (1) lower(city) AS place, name FROM customers ORDER BY place, id
SELECT DISTINCT price * 2 FROM products ORDER BY price * 2 DESC

-- Windows
SELECT id, sum(salary) FILTER (WHERE salary < 6000) OVER (w ORDER BY id), avg(salary) OVER w FROM staff WINDOW w AS (PARTITION BY boss_id) ORDER BY id
SELECT id, count(*) OVER (ORDER BY placed RANGE BETWEEN INTERVAL '30 days' PRECEDING AND CURRENT ROW) FROM orders ORDER BY id
SELECT id, count(*) OVER (ORDER BY salary GROUPS BETWEEN 1 PRECEDING AND 1 FOLLOWING) FROM staff ORDER BY id
SELECT id, sum(salary) OVER (ORDER BY salary RANGE UNBOUNDED PRECEDING EXCLUDE TIES) FROM staff ORDER BY id

-- Order and limits
SELECT id FROM orders ORDER BY id OFFSET 2 ROWS FETCH NEXT 3 ROWS ONLY
SELECT salary FROM staff ORDER BY salary DESC NULLS LAST FETCH FIRST 2 ROWS WITH TIES
SELECT id FROM orders ORDER BY id LIMIT ALL OFFSET 9
SELECT id FROM orders ORDER BY id OFFSET 1 LIMIT (SELECT count(*) FROM staff WHERE boss_id = 1)

-- JSON, ranges and text search
SELECT j -> 'a', j -> 'a' ->> 0, j #> '{a,1}', j #>> '{a,1,b}', (j ->> 'n')::int + 1 FROM (SELECT '{"a":[1,{"b":"x"}],"n":2}'::json AS j) AS t
SELECT j @> '{"a":1}', j ? 'b', j ?| ARRAY['x', 'a'], j ?& ARRAY['x', 'a'], j || '{"c":3}', j - 'a', j #- '{b,0}', j @? '$.b[*] ? (@ > 1)', j['b'][0] FROM (SELECT '{"a":1,"b":[2]}'::jsonb AS j) AS t
SELECT json_agg(c ORDER BY id) FROM (SELECT id, name FROM customers WHERE id < 4) AS c
SELECT id, daterange('2024-01-01', '2024-04-01') @> placed, int4range(100, id) && '[105,110)', int4range(100, id) * int4range(103, 108) FROM orders ORDER BY id
SELECT name FROM products WHERE to_tsvector('english', name) @@ to_tsquery('english', 'lamps | kettles') ORDER BY id

-- Table functions
SELECT month::date, count(o.id) FROM generate_series(TIMESTAMP '2024-01-01', '2024-06-01', INTERVAL '1 month') AS month LEFT JOIN orders o ON date_trunc('month', o.placed) = month GROUP BY 1 ORDER BY 1
SELECT o.id, t.tag, t.n FROM orders o CROSS JOIN LATERAL unnest(string_to_array(o.note, ',')) WITH ORDINALITY AS t (tag, n) ORDER BY 1, 3
SELECT * FROM unnest(ARRAY[1, 2, 3], ARRAY['a', 'b']) AS t (n, letter) ORDER BY n
SELECT generate_series, ordinality FROM generate_series(10, 30, 10) WITH ORDINALITY ORDER BY 1
SELECT id, regexp_split_to_table(name, ' ') AS word FROM customers ORDER BY id, word
SELECT c.id, e.key, e.value FROM customers c, jsonb_each_text(jsonb_build_object('name', c.name, 'city', c.city)) e WHERE c.id < 4 ORDER BY 1, 2
SELECT item ->> 'k' FROM jsonb_array_elements('[{"k":"a"},{"k":"b"}]') AS item ORDER BY 1

-- A key beside a grouping set, and in a list
SELECT id, salary FROM staff GROUP BY id, ROLLUP (salary) ORDER BY 1, 2
SELECT id, name, salary FROM staff GROUP BY (id, name) ORDER BY 1
