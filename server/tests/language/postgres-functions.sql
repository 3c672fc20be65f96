-- Calls every function on PostgreSQL's allow-list. One SELECT a line.

-- Conditions
SELECT coalesce(city, name), greatest(id, 5), least(born, DATE '1990-01-01'), nullif(city, 'Cork'), num_nonnulls(city, born), num_nulls(city, born) FROM customers ORDER BY id

-- Text
SELECT ascii(name), bit_length(name), btrim(name, 'As'), char_length(name), character_length(city), chr(64 + id), concat(name, city), concat_ws(', ', name, city) FROM customers ORDER BY id
SELECT format('%s of %L', name, city), initcap(name), left(name, 3), length(name), lower(name), lpad(name, 16, '.'), ltrim(name, 'AB'), normalize(name) FROM customers ORDER BY id
SELECT octet_length(name), parse_ident('a."B c"'), quote_ident(name), quote_literal(name), quote_nullable(city), repeat('*', id), replace(name, ' ', '_'), reverse(name) FROM customers ORDER BY id
SELECT right(name, 3), rpad(name, 16, '.'), rtrim(name, 'sk'), split_part(name, ' ', 2), starts_with(name, 'A'), strpos(name, ' '), substr(name, 2, 4) FROM customers ORDER BY id
SELECT substring(name, 2, 4), to_ascii('plain', 'LATIN1'), translate(name, 'aeo', '430'), trim(name), unistr('caf\00e9'), upper(name) FROM customers ORDER BY id
SELECT overlay(name PLACING '**' FROM 2 FOR 3), position(' ' IN name), substring(name FROM 2 FOR 4), trim(BOTH 'A' FROM name) FROM customers ORDER BY id
SELECT octet_length(normalize(name, NFD)) FROM customers ORDER BY id

-- Regular expressions
SELECT regexp_count(name, '[aeiou]'), regexp_instr(name, '\s'), regexp_like(name, '^[a-e]', 'i'), regexp_match(name, '(\w+) (\w+)'), regexp_replace(name, '[aeiou]', '_', 'g'), regexp_split_to_array(name, '\s+'), regexp_substr(name, '\w+$') FROM customers ORDER BY id

-- Bytes, hashes and encodings
SELECT bit_count(convert_to(name, 'UTF8')), convert_from(decode('c3a9', 'hex'), 'UTF8'), encode(convert_to(name, 'UTF8'), 'base64'), md5(name), to_hex(id * 100) FROM customers ORDER BY id
SELECT encode(convert(decode('c3a9', 'hex'), 'UTF8', 'LATIN1'), 'hex')
SELECT get_bit('abc'::bytea, 0), get_byte('abc'::bytea, 1), set_bit('abc'::bytea, 1, 1), set_byte('abc'::bytea, 0, 65), sha224('abc'), sha256('abc'), sha384('abc'), sha512('abc')

-- Numbers
SELECT abs(-price), cbrt(weight), ceil(price), ceiling(weight), div(price, 4), exp(weight), factorial(id), floor(price) FROM products ORDER BY id
SELECT gcd(id, 12), lcm(id, 4), ln(weight), log(price), log(2, price), log10(weight), min_scale(price), mod(id, 3), pow(weight, 2) FROM products ORDER BY id
SELECT power(price, 2), round(price, 1), scale(price), sign(id - 5), sqrt(weight), trim_scale(price), trunc(price, 1), width_bucket(price, 0, 100, 5) FROM products ORDER BY id
SELECT acos(0.5), acosd(0.5), acosh(2), asin(0.5), asind(0.5), asinh(1), atan(1), atan2(1, 2), atan2d(1, 1)
SELECT atand(1), atanh(0.5), cos(weight), cosd(60), cosh(weight), cot(weight), cotd(45), degrees(weight) FROM products ORDER BY id
SELECT pi(), radians(weight), sin(weight), sind(30), sinh(weight), tan(weight), tand(45), tanh(weight) FROM products ORDER BY id

-- Formatting, dates and times
SELECT to_char(placed, 'FMDay DD Mon YYYY'), to_char(id, '0000.0'), to_date('05.01.2024', 'DD.MM.YYYY'), to_number('1,234.5', '9,999.9'), to_timestamp(id * 86400), to_timestamp('2024-01-05 14', 'YYYY-MM-DD HH24') FROM orders ORDER BY id
SELECT age(placed, DATE '2020-02-29'), date(placed + TIME '10:30'), date_bin('7 days', placed::timestamp, TIMESTAMP '2024-01-01'), date_part('dow', placed), date_trunc('month', placed), extract(YEAR FROM placed), isfinite(placed) FROM orders ORDER BY id
SELECT justify_days(INTERVAL '65 days'), justify_hours(INTERVAL '50 hours'), justify_interval(INTERVAL '1 month -1 hour'), make_date(2024, 2, 29), make_interval(1, 2, 0, 3), make_time(8, 15, 23.5)
SELECT make_timestamp(2024, 2, 29, 8, 15, 0), make_timestamptz(2024, 2, 29, 8, 15, 0, 'UTC'), timezone('Asia/Tokyo', TIMESTAMPTZ '2024-02-29 20:00+00')
SELECT placed + make_interval(days => id, hours => 2) FROM orders ORDER BY id

-- The clock and chance
SELECT current_date IS NOT NULL, current_time IS NOT NULL, current_timestamp IS NOT NULL, localtime IS NOT NULL, localtimestamp IS NOT NULL, current_timestamp(0) IS NOT NULL
SELECT clock_timestamp() IS NOT NULL, now() IS NOT NULL, statement_timestamp() IS NOT NULL, timeofday() IS NOT NULL, transaction_timestamp() IS NOT NULL, gen_random_uuid() IS NOT NULL, random() < 1

-- JSON
SELECT array_to_json(ARRAY[id, 2]), json_array_length('[1,2,3]'), json_build_array(id, name), json_build_object('city', city), json_extract_path('{"a":{"b":1}}', 'a'), json_extract_path_text('{"a":{"b":"x"}}', 'a', 'b') FROM customers ORDER BY id
SELECT json_object('{a,1,b,2}'), json_strip_nulls('{"a":null,"b":1}'), json_typeof('1.5'), to_json(name) FROM customers ORDER BY id
SELECT row_to_json(ROW(id, name)) FROM customers ORDER BY id
SELECT jsonb_array_length('[1,2]'), jsonb_build_array(id, born), jsonb_build_object('name', name), jsonb_extract_path('{"a":[1]}', 'a'), jsonb_extract_path_text('{"a":["x"]}', 'a', '0'), jsonb_insert('[1,3]', '{1}', '2'), jsonb_object('{a,b}', '{1,2}') FROM customers ORDER BY id
SELECT jsonb_pretty('{"a":[1]}'), jsonb_set('{"a":1}', '{a}', to_jsonb(id)), jsonb_set_lax('{"a":1}', '{a}', to_jsonb(city)), jsonb_strip_nulls('{"a":null}'), jsonb_typeof(to_jsonb(name)) FROM customers ORDER BY id
SELECT jsonb_path_exists('[1,5]', '$[*] ? (@ > 2)'), jsonb_path_exists_tz('[1]', '$[1]'), jsonb_path_match('{"a":1}', '$.a == 1'), jsonb_path_match_tz('{"a":1}', '$.a > 1')
SELECT jsonb_path_query_array('[1,5,9]', '$[*] ? (@ > $n)', '{"n":2}'), jsonb_path_query_array_tz('[1,5]', '$[*]'), jsonb_path_query_first('[1,5]', '$[*]'), jsonb_path_query_first_tz('[1,5]', '$[last]')

-- Arrays
SELECT array_append(ARRAY[1], id), array_cat(ARRAY[1], ARRAY[id]), array_dims(ARRAY[[1, 2], [3, 4]]), array_fill(id, ARRAY[2]), array_length(ARRAY[id], 1), array_lower(ARRAY[id], 1), array_ndims(ARRAY[id]), array_position(ARRAY[3, 2, 1], id) FROM customers ORDER BY id
SELECT array_positions(ARRAY[1, 2, 1], id), array_prepend(id, ARRAY[0]), array_remove(ARRAY[1, 2], id), array_replace(ARRAY[1, 2], id, 0), array_to_string(ARRAY[name, city], '/', '?'), array_upper(ARRAY[id], 1), cardinality(string_to_array(name, ' ')), trim_array(ARRAY[id, 2, 3], 1) FROM customers ORDER BY id

-- Ranges
SELECT daterange(DATE '2023-12-01', placed), int4range(1, id, '[]'), int8range(id, NULL), numrange(0.5, id), tsrange('2024-01-01', '2024-02-01'), tstzrange('2024-01-01 00:00+00', NULL) FROM orders ORDER BY id
SELECT isempty(r), lower(r), lower_inc(r), lower_inf(r), range_merge(r, int4range(20, 30)), upper(r), upper_inc(r), upper_inf(r) FROM (SELECT id, int4range(1, id) AS r FROM customers) AS spans ORDER BY id
SELECT datemultirange(daterange('2024-01-01', '2024-02-01')), int4multirange(int4range(1, 3), int4range(5, 8)), int8multirange(), multirange(numrange(1, 2)), nummultirange(), tsmultirange(), tstzmultirange()

-- Text search
SELECT to_tsvector('english', name), to_tsquery('english', 'kettles | pans'), plainto_tsquery('english', name), phraseto_tsquery('english', name), websearch_to_tsquery('english', 'desk -lamp'), ts_headline('english', name, to_tsquery('english', 'knife')) FROM products ORDER BY id
SELECT array_to_tsvector(ARRAY['pan', 'lid']), json_to_tsvector('english', '{"a":"red pans"}', '"string"'), jsonb_to_tsvector('english', '{"a":12}', '"all"'), numnode('a & b'), querytree('a & !b'), tsquery_phrase('desk', 'lamp')
SELECT setweight(v, 'A'), strip(v), ts_delete(v, 'lamp'::text), ts_filter(v, '{d}'), ts_rank(v, 'desk'), ts_rank_cd(v, 'desk'), tsvector_to_array(v) FROM (SELECT id, to_tsvector('english', name) AS v FROM products) AS words ORDER BY id

-- Network addresses
SELECT abbrev(a), broadcast(a), family(a), host(a), hostmask(a), masklen(a), netmask(a), network(a) FROM (SELECT '192.0.2.77/26'::inet AS a) AS address
SELECT inet_merge('192.0.2.1', '192.0.2.200'), inet_same_family('192.0.2.1', '2001:db8::1'), set_masklen('192.0.2.77'::inet, 24)

-- Geometry
SELECT area(b), bound_box(b, b), center(b), diagonal(b), height(b), width(b) FROM (SELECT box(point(0, 0), point(3, 4)) AS b) AS shape
SELECT diameter(circle(p, 2)), radius(circle(p, 2)), line(p, q), lseg(p, q), slope(p, q) FROM (SELECT point(0, 0) AS p, point(2, 4) AS q) AS ends
SELECT isclosed(p), isopen(p), npoints(p), pclose(p), popen(p) FROM (SELECT path(polygon(box(point(0, 0), point(1, 1)))) AS p) AS shape

-- Aggregates
SELECT array_agg(name ORDER BY id), avg(price), bit_and(id), bit_or(id), bit_xor(id), bool_and(price > 5), bool_or(price > 50), count(*) FROM products
SELECT every(weight > 0), max(price), min(name), range_agg(int4range(id, id + 1)), range_intersect_agg(int4range(id, id + 20)), string_agg(name, '; ' ORDER BY id), sum(weight) FROM products
SELECT category, grouping(category), count(*) FROM products GROUP BY ROLLUP (category) ORDER BY 2, 1
SELECT round(corr(price, weight)::numeric, 6), round(covar_pop(price, weight)::numeric, 6), round(covar_samp(price, weight)::numeric, 6), regr_avgx(price, weight), regr_avgy(price, weight), regr_count(price, weight) FROM products
SELECT regr_intercept(price, weight)::numeric(12, 6), regr_r2(price, weight)::numeric(12, 6), regr_slope(price, weight)::numeric(12, 6), regr_sxx(price, weight)::numeric(12, 6), regr_sxy(price, weight)::numeric(12, 6), regr_syy(price, weight)::numeric(12, 6) FROM products
SELECT stddev(salary), stddev_pop(salary), stddev_samp(salary), var_pop(salary), var_samp(salary), variance(salary) FROM staff
SELECT mode() WITHIN GROUP (ORDER BY salary), percentile_cont(0.5) WITHIN GROUP (ORDER BY salary), percentile_disc(0.25) WITHIN GROUP (ORDER BY salary DESC) FROM staff
SELECT json_agg(name ORDER BY id), json_object_agg(name, salary ORDER BY id), jsonb_agg(salary ORDER BY id), jsonb_object_agg(name, boss_id) FROM staff

-- Windows
SELECT id, cume_dist() OVER w, dense_rank() OVER w, percent_rank() OVER w, rank() OVER w FROM staff WINDOW w AS (ORDER BY salary) ORDER BY id
SELECT first_value(name) OVER w, lag(salary) OVER w, last_value(name) OVER w, lead(salary, 2, 0) OVER w, nth_value(name, 2) OVER w, ntile(3) OVER w, row_number() OVER w FROM staff WINDOW w AS (ORDER BY id) ORDER BY id

-- Tables
SELECT * FROM generate_series(1, 5, 2), generate_subscripts(ARRAY[7, 8], 1), unnest(ARRAY['a', 'b']) ORDER BY 1, 2, 3
SELECT * FROM regexp_matches('a1 b2', '(\w)(\d)', 'g'), regexp_split_to_table('x  y', '\s+'), string_to_table('p,q', ',') ORDER BY 1, 2, 3
SELECT a.value, b.value, k FROM json_array_elements('[1,2]') AS a, json_array_elements_text('["x"]') AS b, json_object_keys('{"k":1}') AS k ORDER BY a.value::text
SELECT * FROM json_each('{"a":1,"b":[2]}') AS a, json_each_text('{"c":"x"}') AS b ORDER BY a.key
SELECT a.value, b.value, k FROM jsonb_array_elements('[1,2]') AS a, jsonb_array_elements_text('["x"]') AS b, jsonb_object_keys('{"k":1}') AS k ORDER BY a.value
SELECT * FROM jsonb_each('{"a":1,"b":[2]}') AS a, jsonb_each_text('{"c":"x"}') AS b ORDER BY a.key
SELECT * FROM jsonb_path_query('[1,5,9]', '$[*] ? (@ > 2)'), jsonb_path_query_tz('{"a":3}', '$.a') ORDER BY 1
