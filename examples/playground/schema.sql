-- The playground's tables. `secss demo` puts the backend's own words for a counter in place of {counter}.

CREATE TABLE children (
  ninu VARCHAR(13) NOT NULL PRIMARY KEY,
  name VARCHAR(60) NOT NULL,
  surname VARCHAR(60) NOT NULL,
  birthday DATE NOT NULL
);

CREATE TABLE toychest (
  item {counter},
  name VARCHAR(60) NOT NULL CHECK (length(trim(name)) > 0 AND length(name) <= 240),
  image VARCHAR(60),
  suitable4age INTEGER NOT NULL CHECK (suitable4age BETWEEN 0 AND 99),
  owner VARCHAR(44)
);

-- A position is in hundredths of the sandbox. Only the act keeps one toy from two children.
CREATE TABLE sandbox (
  ninu VARCHAR(13) NOT NULL PRIMARY KEY,
  item INTEGER,
  posx INTEGER NOT NULL DEFAULT 50 CHECK (posx BETWEEN 0 AND 100),
  posy INTEGER NOT NULL DEFAULT 50 CHECK (posy BETWEEN 0 AND 100),
  FOREIGN KEY (ninu) REFERENCES children (ninu),
  FOREIGN KEY (item) REFERENCES toychest (item)
);
