-- A registry that is not the playground: awkward names, every common type, and many rows.

CREATE TABLE members (
  id INTEGER PRIMARY KEY,
  "full name" TEXT NOT NULL,
  joined DATE,
  fee DECIMAL(8, 2) NOT NULL DEFAULT 10,
  active BOOLEAN,
  phone TEXT,
  pin TEXT,
  owner TEXT
);
INSERT INTO members ("full name", joined, fee, active, phone, pin) VALUES
  ('Ada', '2020-03-01', 12.5, TRUE, '555-01', '1111'),
  ('=1+1', '2021-07-15', 10, FALSE, '555-02', '2222'),
  ('O''Neill 100%', NULL, 30, NULL, NULL, '3333');

CREATE TABLE "order" (number INTEGER PRIMARY KEY, item TEXT NOT NULL, amount INTEGER NOT NULL);
WITH RECURSIVE counter (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM counter WHERE i < 10000)
INSERT INTO "order" SELECT i, 'item ' || i, i % 97 FROM counter;

CREATE VIEW totals AS SELECT amount, count(*) AS orders FROM "order" GROUP BY amount;
