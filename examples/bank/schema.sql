-- The bank's tables. Only the bank itself, and no request, changes the first three.

CREATE TABLE customers (
  holder VARCHAR(44) NOT NULL PRIMARY KEY,
  name VARCHAR(60) NOT NULL
);

CREATE TABLE staff (
  holder VARCHAR(44) NOT NULL PRIMARY KEY,
  post VARCHAR(20) NOT NULL CHECK (post IN ('clerk', 'supervisor'))
);

CREATE TABLE notaries (
  holder VARCHAR(44) NOT NULL PRIMARY KEY,
  name VARCHAR(60) NOT NULL
);

CREATE TABLE mandates (
  client VARCHAR(44) NOT NULL,
  agent VARCHAR(44) NOT NULL,
  last_day DATE NOT NULL,
  PRIMARY KEY (client, agent),
  FOREIGN KEY (client) REFERENCES customers (holder),
  FOREIGN KEY (agent) REFERENCES notaries (holder)
);

-- The drawer pays. The writer is the drawer too, or a notary who acted for the drawer.
CREATE TABLE cheques (
  nr {counter},
  drawer VARCHAR(44) NOT NULL,
  writer VARCHAR(44) NOT NULL,
  payee VARCHAR(60) NOT NULL,
  amount INTEGER NOT NULL CHECK (amount > 0),
  approved INTEGER NOT NULL DEFAULT 0,
  validated INTEGER NOT NULL DEFAULT 0,
  FOREIGN KEY (drawer) REFERENCES customers (holder)
);
CREATE INDEX cheques_by_drawer ON cheques (drawer);
