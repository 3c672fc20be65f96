-- Queries that SQLite, PostgreSQL and MariaDB all accept, though their answers may differ.
-- One SELECT a line, over shop.sql.

-- Columns, names and literals
SELECT * FROM customers ORDER BY id
SELECT p.*, p.price * 2 AS doubled FROM products p ORDER BY p.id
SELECT ID, Name FROM customers WHERE CITY = 'Lyon' ORDER BY Id
SELECT 1, -2, 3.50, 1e3, 'it''s', 'a''''b', '', 'żółć', NULL, TRUE, FALSE
SELECT name AS "Full name", city town FROM customers /* both forms of alias */ ORDER BY id
SELECT id, id, name AS id FROM staff ORDER BY 1
SELECT DISTINCT city FROM customers ORDER BY city
SELECT ALL status FROM orders ORDER BY id

-- Conditions and operators
SELECT id FROM customers WHERE name = 'Brian O''Neill' OR name = 'Chloé Dubois' ORDER BY id
SELECT id FROM products WHERE category = 'garden' OR category = 'kitchen' AND NOT price > 30 ORDER BY id
SELECT id, price BETWEEN 20 AND 40, price NOT BETWEEN 20 AND 40 FROM products ORDER BY id
SELECT id, city IN ('Cork', 'Lyon'), city NOT IN ('Cork', NULL), born IS NULL, city IS NOT NULL FROM customers ORDER BY id
SELECT id, name LIKE '%an%', name NOT LIKE '_e%', name LIKE '%!%%' ESCAPE '!' FROM products ORDER BY id
SELECT id FROM orders WHERE placed >= '2024-03-01' AND placed < '2025-01-01' AND status <> 'open' AND id != 105 ORDER BY id
SELECT 2 + 3 * 4, (2 + 3) * 4, 10 - 4 - 3, 10 - (4 - 3), 7 / 2, 7 % 4, - -5, 6 & 3, 6 | 3, 1 << 4
SELECT id, (price > 30) IS TRUE, (price > 30) IS NOT FALSE FROM products ORDER BY id
SELECT order_id, product_id FROM order_lines WHERE (order_id, product_id) > (106, 5) ORDER BY 1, 2
SELECT id, CASE WHEN price < 10 THEN 'cheap' WHEN price < 40 THEN 'fair' ELSE 'dear' END, CASE category WHEN 'kitchen' THEN 1 WHEN 'garden' THEN 2 END FROM products ORDER BY id
SELECT CAST(price AS INTEGER), CAST(id AS CHAR(4)), CAST('12.5' AS DECIMAL(6,2)), coalesce(category, 'none'), nullif(id, 3) FROM products ORDER BY id
SELECT upper(name), length(name), substr(name, 1, 3), replace(name, ' ', '-'), abs(id - 6) FROM customers ORDER BY id

-- Joins
SELECT c.name, o.id FROM customers c JOIN orders o ON o.customer_id = c.id ORDER BY o.id
SELECT customers.name, orders.placed FROM customers, orders WHERE customers.id = orders.customer_id AND status = 'paid' ORDER BY orders.id
SELECT c.name, o.id FROM customers c LEFT JOIN orders o ON o.customer_id = c.id AND o.status = 'shipped' ORDER BY c.id, o.id
SELECT c.name FROM customers c LEFT OUTER JOIN orders o ON o.customer_id = c.id WHERE o.id IS NULL ORDER BY c.id
SELECT c.name, o.id FROM customers c RIGHT JOIN orders o ON o.customer_id = c.id ORDER BY o.id
SELECT lower(c.name), o.id FROM customers c LEFT JOIN orders o ON o.status = 'paid' WHERE o.status = 'paid' AND c.id < 3 ORDER BY c.id, o.id
SELECT lower(c.name), o.id FROM customers c LEFT JOIN orders o ON c.id = 1 AND o.id = 101 WHERE c.id < 4 ORDER BY c.id
SELECT lower(c.name), o.id FROM customers c RIGHT JOIN orders o ON c.id = 1 AND o.id = 101 WHERE c.id = 1 ORDER BY o.id
SELECT lower(c.name), o.id FROM customers c LEFT JOIN (orders o JOIN staff s ON s.id = 1 AND o.id = 101) ON c.id = 2 WHERE o.id IS NULL ORDER BY c.id
SELECT lower(s.name), o.id FROM staff s, customers c RIGHT JOIN orders o ON o.customer_id = c.id AND c.id = 1 WHERE s.id = 1 ORDER BY o.id
SELECT c.id FROM customers c WHERE c.id < 4 AND NOT EXISTS (SELECT 1 FROM orders o WHERE c.id = 2 AND o.id = 101) ORDER BY c.id
SELECT a.id, b.id FROM staff a CROSS JOIN products b WHERE a.id < 3 AND b.id < 4 ORDER BY 1, 2
SELECT s.name, boss.name FROM staff s LEFT JOIN staff boss ON boss.id = s.boss_id ORDER BY s.id
SELECT * FROM customers JOIN staff USING (id) ORDER BY id
SELECT id, listed, products.name, staff.name FROM products LEFT JOIN staff USING (listed, id) ORDER BY id
SELECT * FROM order_lines NATURAL JOIN (SELECT id AS product_id, name FROM products) AS p ORDER BY order_id, product_id
SELECT c.id, o.id, l.product_id FROM customers c LEFT JOIN (orders o INNER JOIN order_lines l ON l.order_id = o.id) ON o.customer_id = c.id ORDER BY 1, 2, 3
SELECT c.name, sum(l.quantity * p.price) AS spent FROM customers c JOIN orders o ON o.customer_id = c.id JOIN order_lines l ON l.order_id = o.id JOIN products p ON p.id = l.product_id GROUP BY c.id, c.name ORDER BY spent DESC, c.id

-- Sub-queries
SELECT name FROM products WHERE price > (SELECT avg(price) FROM products) ORDER BY id
SELECT name, (SELECT count(*) FROM orders WHERE customer_id = customers.id) AS orders FROM customers ORDER BY id
SELECT id FROM orders WHERE customer_id IN (SELECT id FROM customers WHERE city = 'Lisbon') ORDER BY id
SELECT id, id NOT IN (SELECT customer_id FROM orders) FROM customers ORDER BY id
SELECT name FROM customers c WHERE EXISTS (SELECT * FROM orders o WHERE o.customer_id = c.id AND NOT EXISTS (SELECT 1 FROM order_lines WHERE order_id = o.id AND quantity > c.id)) ORDER BY id
SELECT name FROM products WHERE (category, price) IN (SELECT category, max(price) FROM products GROUP BY category) ORDER BY id
SELECT max(n), avg(n) FROM (SELECT customer_id, count(*) AS n FROM orders GROUP BY customer_id) AS counts
SELECT * FROM (SELECT name, salary FROM staff WHERE salary > 0 ORDER BY salary DESC, id LIMIT 4) AS best WHERE salary < 9000 ORDER BY name
SELECT t.id, (SELECT max(t.id) FROM products t) FROM orders t ORDER BY (SELECT count(*) FROM order_lines WHERE order_id = t.id) DESC, t.id

-- Set operations
SELECT city FROM customers UNION SELECT category FROM products ORDER BY 1
SELECT id, 'customer' AS kind FROM customers UNION ALL SELECT id, 'staff' FROM staff ORDER BY kind DESC, id LIMIT 12
SELECT id FROM customers INTERSECT SELECT customer_id FROM orders ORDER BY id
SELECT id FROM customers EXCEPT SELECT customer_id FROM orders ORDER BY id
SELECT id FROM staff UNION SELECT id FROM products INTERSECT SELECT product_id FROM order_lines ORDER BY 1

-- Common table expressions
WITH paid AS (SELECT * FROM orders WHERE status = 'paid') SELECT a.id, b.id FROM paid a JOIN paid b ON a.id < b.id ORDER BY 1, 2
WITH sold (product, units) AS (SELECT product_id, sum(quantity) FROM order_lines GROUP BY product_id), best AS (SELECT * FROM sold WHERE units > 2) SELECT name, units FROM best JOIN products ON id = product ORDER BY id
WITH customers AS (SELECT id, name FROM staff) SELECT * FROM customers ORDER BY id
WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 20) SELECT sum(i), count(*) FROM n
WITH RECURSIVE chain AS (SELECT id, name, 0 AS depth FROM staff WHERE boss_id IS NULL UNION SELECT s.id, s.name, depth + 1 FROM staff s JOIN chain ON s.boss_id = chain.id) SELECT * FROM chain ORDER BY depth, id
WITH rates (category, rate) AS (VALUES ('kitchen', 20), ('garden', 10)) SELECT name, rate FROM products JOIN rates USING (category) ORDER BY id
SELECT * FROM (WITH dear AS (SELECT id FROM products WHERE price > 30) SELECT count(*) AS n FROM dear) AS t

-- Grouping
SELECT count(*), count(born), count(DISTINCT city), min(born), max(name) FROM customers
SELECT count(*), sum(salary), max(name) FROM staff WHERE id < 0
SELECT category, count(*), sum(DISTINCT price), avg(weight) FROM products GROUP BY category ORDER BY category
SELECT coalesce(city, 'unknown') AS place, count(*) AS n FROM customers GROUP BY place ORDER BY n DESC, place
SELECT status, customer_id, count(*) FROM orders GROUP BY 1, 2 ORDER BY 3 DESC, 1, 2
SELECT id % 3, sum(salary) FROM staff GROUP BY id % 3 ORDER BY id % 3
SELECT customer_id FROM orders GROUP BY customer_id HAVING count(*) > 1 AND min(placed) < '2024-03-01' ORDER BY max(id)
SELECT c.id, c.name, count(o.id) FROM customers c LEFT JOIN orders o ON o.customer_id = c.id GROUP BY c.id ORDER BY c.id
SELECT sum(CASE WHEN status = 'shipped' THEN 1 ELSE 0 END) * 100.0 / count(*) FROM orders HAVING count(*) > 0

-- Windows
SELECT name, rank() OVER (PARTITION BY category ORDER BY price DESC), count(*) OVER () FROM products ORDER BY id
SELECT id, sum(salary) OVER (ORDER BY id ROWS BETWEEN 1 PRECEDING AND 1 FOLLOWING), sum(salary) OVER (ORDER BY id ROWS UNBOUNDED PRECEDING) FROM staff ORDER BY id
SELECT id, count(*) OVER (ORDER BY salary RANGE BETWEEN 1000 PRECEDING AND CURRENT ROW) FROM staff WHERE salary IS NOT NULL ORDER BY id
SELECT id, lag(id) OVER w, lead(placed) OVER w FROM orders WINDOW w AS (PARTITION BY customer_id ORDER BY id) ORDER BY id
SELECT status, count(*), sum(count(*)) OVER (ORDER BY status) FROM orders GROUP BY status ORDER BY status
SELECT id FROM (SELECT id, row_number() OVER (PARTITION BY customer_id ORDER BY placed DESC, id) AS n FROM orders) AS ranked WHERE n = 1 ORDER BY id

-- Order and limits
SELECT name FROM staff ORDER BY salary DESC, id ASC LIMIT 3 OFFSET 2
SELECT -id AS id, name FROM staff ORDER BY id
SELECT name FROM customers ORDER BY born IS NULL, born, id LIMIT 5
SELECT count(*) FROM (SELECT id FROM orders LIMIT 0) AS nothing_at_all

-- Aliases in parentheses, and names that other databases reserve
SELECT -id AS id FROM staff ORDER BY (id)
SELECT 2 AS z, id FROM staff ORDER BY (z), id DESC
SELECT 3 AS z, count(*) FROM staff GROUP BY (z)
SELECT top, start.id FROM (SELECT id AS top FROM staff) sample JOIN staff start ON start.id = top ORDER BY 1
