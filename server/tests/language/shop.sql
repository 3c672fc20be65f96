-- A small shop that loads unchanged into SQLite, PostgreSQL and MariaDB.
-- Rows whose `listed` is 0 are the ones to hide.

CREATE TABLE customers (
  id INTEGER PRIMARY KEY,
  name VARCHAR(40),
  city VARCHAR(40),
  born DATE,
  listed INTEGER
);

CREATE TABLE products (
  id INTEGER PRIMARY KEY,
  name VARCHAR(40),
  category VARCHAR(40),
  price DECIMAL(8,2),
  weight DOUBLE PRECISION,
  listed INTEGER
);

CREATE TABLE orders (
  id INTEGER PRIMARY KEY,
  customer_id INTEGER,
  placed DATE,
  status VARCHAR(20),
  note VARCHAR(80),
  listed INTEGER
);

CREATE TABLE order_lines (
  order_id INTEGER,
  product_id INTEGER,
  quantity INTEGER,
  listed INTEGER,
  PRIMARY KEY (order_id, product_id)
);

CREATE TABLE staff (
  id INTEGER PRIMARY KEY,
  name VARCHAR(40),
  boss_id INTEGER,
  salary INTEGER,
  listed INTEGER
);

INSERT INTO customers VALUES
  (1, 'Alma Reyes', 'Lisbon', '1984-03-12', 1),
  (2, 'Brian O''Neill', 'Cork', '1971-11-30', 1),
  (3, 'Chloé Dubois', 'Lyon', '1996-02-29', 1),
  (4, 'Dmitri Volkov', 'Riga', '1988-07-04', 0),
  (5, 'Elin Åberg', 'Malmö', NULL, 1),
  (6, 'Farid Haddad', 'Lyon', '2001-01-01', 1),
  (7, 'Greta Weiß', NULL, '1965-12-31', 1),
  (8, 'Hugo Martins', 'Lisbon', '1992-05-17', 0),
  (9, 'ines duarte', 'Lisbon', '1984-09-23', 1),
  (10, 'Jan Dvořák', 'Brno', '1979-06-08', 1),
  (11, 'Kira Novak', 'Cork', NULL, 0),
  (12, 'Łucja Nowak', 'Cork', '2004-10-15', 1);

-- The weights are exact in binary, so their sums do not depend on the order of the rows.
INSERT INTO products VALUES
  (1, 'Kettle', 'kitchen', 34.50, 1.25, 1),
  (2, 'Chef''s knife', 'kitchen', 58.00, 0.25, 1),
  (3, 'Crêpe pan', 'kitchen', 27.75, 0.875, 1),
  (4, 'Samovar', 'kitchen', 240.00, 4.5, 0),
  (5, 'Spade', 'garden', 27.75, 2.0, 1),
  (6, 'Hose 20 m', 'garden', 19.25, 3.5, 1),
  (7, 'Notebook A5', 'office', 4.50, 0.125, 1),
  (8, 'Fountain pen', 'office', 89.00, 0.0625, 0),
  (9, 'Desk lamp', 'office', 42.00, 1.5, 1),
  (10, 'Gift card', NULL, 25.00, NULL, 1),
  (11, 'Kite', 'toys', 15.50, 0.375, 0),
  (12, '100% wool rug', 'home', NULL, 6.0, 1);

INSERT INTO orders VALUES
  (101, 1, '2024-01-05', 'shipped', NULL, 1),
  (102, 2, '2024-01-31', 'shipped', 'Leave at the neighbour''s', 1),
  (103, 1, '2024-02-29', 'paid', 'gift', 1),
  (104, 4, '2024-03-02', 'shipped', 'fragile', 0),
  (105, 3, '2024-03-15', 'cancelled', 'Livré trop tard', 1),
  (106, 5, '2024-03-15', 'shipped', NULL, 1),
  (107, 2, '2024-04-20', 'open', '', 1),
  (108, 1, '2024-05-01', 'paid', 'second try', 0),
  (109, 6, '2024-06-30', 'shipped', 'gift,fragile', 1),
  (110, 8, '2024-07-14', 'paid', NULL, 1),
  (111, NULL, '2024-09-09', 'open', 'walk-in', 1),
  (112, 7, '2024-10-10', 'cancelled', NULL, 0),
  (113, 9, '2024-12-31', 'paid', '10% off', 1),
  (114, 1, '2025-01-01', 'shipped', NULL, 1),
  (115, 11, '2025-01-18', 'open', 'call first', 0),
  (116, 3, NULL, NULL, 'draft', 1);

INSERT INTO order_lines VALUES
  (101, 1, 1, 1),
  (101, 7, 4, 1),
  (101, 8, 1, 0),
  (102, 2, 1, 1),
  (102, 5, 2, 1),
  (103, 10, 3, 1),
  (104, 4, 1, 0),
  (105, 3, 1, 1),
  (106, 5, 1, 1),
  (106, 6, 2, 1),
  (107, 7, 10, 1),
  (108, 1, 2, 0),
  (109, 1, 2, 1),
  (109, 3, 1, 1),
  (109, 9, 5, 0),
  (110, 11, 2, 1),
  (111, 7, NULL, 1),
  (113, 9, 1, 1),
  (114, 2, 2, 1),
  (115, 6, 1, 0);

INSERT INTO staff VALUES
  (1, 'Marta Silva', NULL, 9000, 1),
  (2, 'Noël Girard', 1, 6500, 1),
  (3, 'Olga Petrova', 1, 6500, 1),
  (4, 'Piet de Vries', 1, 7200, 0),
  (5, 'Quinn D''Arcy', 2, 4200, 1),
  (6, 'Rosa Muñoz', 2, 4800, 1),
  (7, 'Sami Aalto', 3, 3900, 1),
  (8, 'Tess Byrne', 3, 5100, 0),
  (9, 'Uma Rao', 5, NULL, 1),
  (10, 'Viktor Lund', 4, 3100, 1),
  (11, 'Wen Li', 8, 2800, 0),
  (12, 'Yusuf Kaya', 6, 3100, 1);
