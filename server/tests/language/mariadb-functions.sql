-- Calls every function on MariaDB's allow-list. One SELECT a line.

-- Conditions and conversion
SELECT coalesce(city, name), decode_oracle(id, 1, 'one', 2, 'two', 'many'), greatest(id, 5), if(id > 5, 'late', 'early'), ifnull(city, '?'), isnull(born) FROM customers ORDER BY id
SELECT least(id, 5), nullif(city, 'Cork'), nvl(city, '?'), nvl2(born, 'known', 'unknown') FROM customers ORDER BY id
SELECT interval(id, 3, 6, 9) FROM customers ORDER BY id
SELECT convert(id, CHAR), convert(name USING utf8mb4) FROM customers ORDER BY id

-- Text
SELECT ascii(name), bit_length(name), hex(char(64 + id, 66)), char_length(name), character_length(city), chr(64 + id), concat(name, city), concat_ws(', ', name, city) FROM customers ORDER BY id
SELECT elt(id, 'a', 'b', 'c'), export_set(id, 'Y', 'n', '', 4), field(city, 'Cork', 'Lyon'), find_in_set(city, 'Brno,Lyon'), format(id * 1234.5, 2), insert(name, 2, 3, '**'), instr(name, ' '), lcase(name) FROM customers ORDER BY id
SELECT left(name, 3), length(name), lengthb(name), locate('a', name, 2), lower(name), lpad(name, 16, '.'), ltrim('  a '), make_set(id, 'a', 'b', 'c') FROM customers ORDER BY id
SELECT mid(name, 2, 3), natural_sort_key(concat('a', id)), octet_length(name), ord(name), quote(name), repeat('*', id), replace(name, ' ', '_'), reverse(name) FROM customers ORDER BY id
SELECT right(name, 3), rpad(name, 16, '.'), rtrim(' a  '), soundex(city), space(id), strcmp(city, 'Lisbon'), substr(name, -3), substring(name, 2, 4) FROM customers ORDER BY id
SELECT substring_index(name, ' ', -1), trim(' a '), ucase(name), upper(city) FROM customers ORDER BY id
SELECT position(' ' IN name), substring(name FROM 2 FOR 4), trim(LEADING 'A' FROM name) FROM customers ORDER BY id
SELECT convert(char(195, 169) USING utf8mb4)

-- Regular expressions
SELECT regexp_instr(name, '[aeiou]'), regexp_replace(name, '(\\w+) (.+)', '\\2, \\1'), regexp_substr(name, '[a-z]+$') FROM customers ORDER BY id

-- Bytes, hashes and encodings
SELECT hex(aes_decrypt(aes_encrypt(name, 'key'), 'key')), bin(id), bit_count(id), conv(id, 10, 3), crc32(name), crc32c(name), oct(id) FROM customers ORDER BY id
SELECT hex(from_base64('w6k=')), md5(name), sha(name), sha1(city), sha2(name, 256), to_base64(name), hex(unhex('C3A9')) FROM customers ORDER BY id
SELECT hex(uncompress(compress(name))), uncompressed_length(compress(name)) FROM customers ORDER BY id

-- Numbers
SELECT abs(-price), ceil(price), ceiling(weight), exp(weight), floor(price), ln(weight), log(price), log(2, price) FROM products ORDER BY id
SELECT log10(price), log2(weight), mod(id, 3), pow(weight, 2), power(2, id), round(price, 1), sign(id - 5), sqrt(weight), truncate(price, 1) FROM products ORDER BY id
SELECT acos(0.5), asin(0.5), atan(1), atan2(1, 2), pi() * 1e0
SELECT cos(weight), cot(weight), degrees(weight), radians(price), sin(weight), tan(weight) FROM products ORDER BY id

-- Dates and times
SELECT date(placed), day(placed), dayname(placed), dayofmonth(placed), dayofweek(placed), dayofyear(placed), extract(YEAR FROM placed), month(placed) FROM orders ORDER BY id
SELECT monthname(placed), quarter(placed), week(placed), week(placed, 3), weekday(placed), weekofyear(placed), year(placed), yearweek(placed) FROM orders ORDER BY id
SELECT hour('10:20:30'), microsecond('10:20:30.123456'), minute('10:20:30'), second('10:20:30'), time('2024-02-29 10:20:30'), timestamp('2024-02-29', '10:20:30')
SELECT add_months(placed, 1), adddate(placed, 10), addtime(placed, '10:30:00'), convert_tz(placed, '+00:00', '+05:30'), datediff(placed, '2024-01-01'), last_day(placed), subdate(placed, 10) FROM orders ORDER BY id
SELECT adddate(placed, INTERVAL 1 WEEK), date_add(placed, INTERVAL 1 MONTH), date_sub(placed, INTERVAL id DAY), subdate(placed, INTERVAL 1 YEAR) FROM orders ORDER BY id
SELECT period_add(202411, 3), period_diff(202502, 202411), subtime('10:00:00', '00:45:00'), timediff('10:00:00', '12:30:00')
SELECT timestampadd(QUARTER, 1, placed), timestampdiff(MONTH, '2023-06-15', placed) FROM orders ORDER BY id
SELECT date_format(placed, '%W %e %b %Y'), from_days(739000 + id), from_unixtime(id * 86400), makedate(2024, id), maketime(8, 15, 30), sec_to_time(id * 60), str_to_date('05.01.2024', '%d.%m.%Y') FROM orders ORDER BY id
SELECT time_format('14:05:00', '%h:%i %p'), time_to_sec('01:02:03'), to_char(placed, 'YYYY/MM/DD'), to_days(placed), to_seconds(placed), unix_timestamp(placed) FROM orders ORDER BY id
SELECT get_format(DATE, 'EUR'), get_format(DATETIME, 'ISO'), get_format(TIME, 'USA')

-- The clock and chance
SELECT current_date IS NOT NULL, current_time IS NOT NULL, current_timestamp IS NOT NULL, localtime IS NOT NULL, localtimestamp IS NOT NULL, current_date() IS NOT NULL, current_timestamp(3) IS NOT NULL
SELECT curdate() IS NOT NULL, curtime() IS NOT NULL, now() IS NOT NULL, sysdate() IS NOT NULL, utc_date() IS NOT NULL, utc_time() IS NOT NULL, utc_timestamp() IS NOT NULL
SELECT utc_date IS NOT NULL, utc_time IS NOT NULL, utc_timestamp IS NOT NULL
SELECT rand() < 1, length(random_bytes(8))

-- JSON
SELECT json_array(id, name), json_array_append('[1]', '$', id), json_array_insert('[1]', '$[0]', id), json_compact('{ "a" : 1 }'), json_contains('[1,2]', '2'), json_contains_path('{"a":1}', 'one', '$.a', '$.b'), json_depth('[[1]]'), json_detailed('{"a":[1]}') FROM customers ORDER BY id
SELECT json_equals('{"a":1}', '{"a":1.0}'), json_exists('{"a":1}', '$.b'), json_extract('{"a":[4,5]}', '$.a[1]'), json_insert('{}', '$.id', id), json_keys('{"a":1,"b":2}'), json_length('[1,2]'), json_loose('{"a":[1,2]}'), json_merge('[1]', '[2]') FROM customers ORDER BY id
SELECT json_merge_patch('{"a":1}', '{"a":2}'), json_merge_preserve('{"a":1}', '{"a":2}'), json_normalize('{"b":1,"a":2}'), json_object('name', name, 'city', city), json_overlaps('[1,2]', '[2,3]'), json_pretty('[1]'), json_query('{"a":[1]}', '$.a'), json_quote(name) FROM customers ORDER BY id
SELECT json_remove('[1,2]', '$[0]'), json_replace('{"a":1}', '$.a', id), json_search('["x","y"]', 'one', 'y'), json_set('{}', '$.city', city), json_type('1.5'), json_unquote('"x"'), json_valid(name), json_value('{"a":"x"}', '$.a') FROM customers ORDER BY id

-- Network addresses
SELECT inet6_ntoa(inet6_aton('2001:db8::1')), inet_aton('192.0.2.1'), inet_ntoa(3221225985), is_ipv4('192.0.2.1'), is_ipv6('192.0.2.1')
SELECT is_ipv4_compat(inet6_aton('::192.0.2.1')), is_ipv4_mapped(inet6_aton('::ffff:192.0.2.1'))

-- Aggregates
SELECT avg(price), bit_and(id), bit_or(id), bit_xor(id), count(*), group_concat(name ORDER BY id SEPARATOR '; '), max(price), min(name), sum(weight) FROM products
SELECT round(std(salary), 2), round(stddev(salary), 2), round(stddev_pop(salary), 2), round(stddev_samp(salary), 2) FROM staff
SELECT round(var_pop(salary), 2), round(var_samp(salary), 2), round(variance(salary), 2) FROM staff
SELECT json_arrayagg(salary ORDER BY id) FROM staff
SELECT json_objectagg(name, salary) FROM staff WHERE id = 1

-- Windows
SELECT id, cume_dist() OVER w, dense_rank() OVER w, percent_rank() OVER w, rank() OVER w FROM staff WINDOW w AS (ORDER BY salary) ORDER BY id
SELECT first_value(name) OVER w, lag(salary) OVER w, last_value(name) OVER w, lead(salary, 2) OVER w, nth_value(name, 2) OVER w, ntile(3) OVER w, row_number() OVER w FROM staff WINDOW w AS (ORDER BY id) ORDER BY id
SELECT id, median(salary) OVER (PARTITION BY boss_id), percentile_cont(0.25) WITHIN GROUP (ORDER BY salary) OVER (PARTITION BY boss_id), percentile_disc(0.5) WITHIN GROUP (ORDER BY salary) OVER (PARTITION BY boss_id) FROM staff WHERE salary IS NOT NULL ORDER BY id
