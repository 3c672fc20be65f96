-- Calls every function on SQLite's allow-list. One SELECT a line.

-- Conditions and types
SELECT coalesce(city, name), if(id > 5, 'late', 'early'), ifnull(born, 'unknown'), iif(id % 2, 'odd', 'even'), nullif(city, 'Cork'), typeof(born) FROM customers ORDER BY id
SELECT id FROM products WHERE likelihood(price > 5, 0.75) AND likely(weight > 0) AND NOT unlikely(category = 'toys') ORDER BY id

-- Text and bytes
SELECT char(64 + id, 233), concat(name, city), concat_ws(', ', name, city), format('%05d', id), glob('*a*', name), instr(name, ' '), length(name), like('%o%', name) FROM customers ORDER BY id
SELECT lower(name), ltrim(name, 'AB'), octet_length(name), printf('%-16s|', name), quote(name), replace(name, ' ', '_'), rtrim(name, 'sk'), upper(name) FROM customers ORDER BY id
SELECT substr(name, -3), substring(name, 2, 4), trim('  ' || city || ' '), trim(name, 'As'), unicode(name), unistr('caf\u00e9'), unistr_quote(name || char(9)) FROM customers ORDER BY id
SELECT hex(name), hex(unhex('C3A9')), hex(unhex('0A-0B', '-')), length(zeroblob(id)) FROM customers ORDER BY id

-- Numbers
SELECT abs(-price), ceil(price), ceiling(weight), exp(weight), floor(price), ln(weight), log(price), log(2, price) FROM products ORDER BY id
SELECT log10(price), log2(weight), mod(id, 3), pow(weight, 2), power(2, id), round(price, 1), sign(id - 5), sqrt(weight), trunc(price) FROM products ORDER BY id
SELECT acos(0.5), acosh(2), asin(0.5), asinh(1), atan(1), atan2(1, 2), atanh(0.5), pi()
SELECT cos(weight), cosh(weight), degrees(weight), radians(price), sin(weight), sinh(weight), tan(weight), tanh(weight) FROM products ORDER BY id

-- Dates and times
SELECT date(placed, '+1 month'), datetime(placed, '+90 minutes'), julianday(placed), strftime('%Y/%j', placed), time(placed, '+45 seconds'), timediff(placed, '2024-01-01'), unixepoch(placed) FROM orders ORDER BY id

-- The clock and chance
SELECT current_date IS NOT NULL, current_time IS NOT NULL, current_timestamp IS NOT NULL, random() IS NOT NULL, length(randomblob(8))

-- JSON
SELECT json(' { "a" : 1 } '), json_array(id, name, NULL), json_array_length('[1,2,3]'), json_error_position('{"a":}'), json_extract('{"a":[4,5]}', '$.a[1]'), json_insert('{}', '$.id', id), json_object('name', name, 'city', city) FROM customers ORDER BY id
SELECT json_patch('{"a":1,"b":2}', '{"b":null}'), json_pretty('{"a":[1]}'), json_quote(name), json_remove('[1,2,3]', '$[0]'), json_replace('{"a":1}', '$.a', id), json_set('{}', '$.city', city), json_type('[1.5]', '$[0]'), json_valid(name) FROM customers ORDER BY id
SELECT json(jsonb('{"a":1}')), json(jsonb_array(1, 'two')), jsonb_extract('{"a":7}', '$.a'), json(jsonb_insert('{}', '$.a', 1)), json(jsonb_object('a', 1))
SELECT json(jsonb_patch('{"a":1}', '{"b":2}')), json(jsonb_remove('[1,2]', '$[0]')), json(jsonb_replace('{"a":1}', '$.a', 2)), json(jsonb_set('{}', '$.a', 3))

-- Aggregates
SELECT avg(weight), count(*), count(price), group_concat(name ORDER BY id), max(price), min(name), string_agg(name, '; ' ORDER BY id), sum(price), total(weight) FROM products
SELECT max(id, 5), min(id, 5, weight) FROM products ORDER BY id
SELECT json_group_array(name ORDER BY id), json_group_object(name, salary ORDER BY id), json(jsonb_group_array(id ORDER BY id)), json(jsonb_group_object(name, id ORDER BY id)) FROM staff

-- Windows
SELECT id, cume_dist() OVER w, dense_rank() OVER w, percent_rank() OVER w, rank() OVER w FROM staff WINDOW w AS (ORDER BY salary) ORDER BY id
SELECT first_value(name) OVER w, lag(salary) OVER w, last_value(name) OVER w, lead(salary, 2, 0) OVER w, nth_value(name, 2) OVER w, ntile(3) OVER w, row_number() OVER w FROM staff WINDOW w AS (ORDER BY id) ORDER BY id

-- Tables
SELECT key, value, type, atom, id, parent, fullkey, path FROM json_each('{"a":1,"b":"two","c":null}') ORDER BY key
SELECT key, value, type, atom, id, parent, fullkey, path FROM json_tree('{"a":[1,{"b":true}]}') ORDER BY fullkey
SELECT ln(0), log(-1), log(1, 5), log(0.5, 5), log(2, 0), sqrt(-1), acos(2), mod(1, 0), mod(-7.5, 2), atanh(1) > 1e308, pow(0, -1) > 1e308
SELECT ceil(' 7 '), typeof(ceil('7')), floor('-7.5'), trunc('1e2'), sqrt('inf'), sqrt('4x'), sqrt(x'34'), exp(NULL), ceil('')
